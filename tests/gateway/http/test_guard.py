import httpx
import pytest
from starlette.responses import PlainTextResponse

from gateway.http.guard import Access, Guard


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "http://evil.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "evil.example", "Origin": "http://evil.example"}, 403),
        ({"Host": "localhost.evil.example"}, 403),
    ],
)
def test_other_web_pages_are_kept_out(server, headers, status):
    server.api.buy("X", 1, "1")
    response = httpx.post(f"http://127.0.0.1:{server.http_port}/api/reset", headers=headers, trust_env=False)
    assert (response.status_code, len(server.api.orders("MARKET"))) == (status, status == 403)


def test_a_token_is_needed_everywhere_but_healthz_and_is_not_logged(start):
    server = start("--api-token", "s3cret")
    with httpx.Client(base_url=f"http://127.0.0.1:{server.http_port}", trust_env=False) as http:
        statuses = [
            http.get(path).status_code
            for path in ("/healthz", "/", "/metrics", "/api/status", "/?token=guess")
        ]
        assert statuses == [200, 401, 401, 401, 401]
        assert http.get("/api/status", headers={"Authorization": "Bearer s3cret"}).status_code == 200
        assert [http.get(path).status_code for path in ("/?token=s3cret", "/api/status")] == [200, 200]
    assert "s3cret" not in server.whole_log()


def test_beyond_loopback_there_is_always_a_token():
    made = Access.create(loopback=False, token=None, names=())
    assert made.is_token_generated
    assert made.token != Access.create(loopback=False, token=None, names=()).token
    assert Access.create(loopback=True, token=None, names=()).token is None


@pytest.mark.parametrize(
    ("url", "status"),
    [
        ("http://192.0.2.1/api?token=t", 200),
        ("http://exchange/api?token=t", 200),
        ("http://evil.example/api?token=t", 403),
        ("http://exchange/api", 401),
        ("http://any-name/healthz", 200),
    ],
)
async def test_hosts_beyond_loopback(url, status):
    """No socket is opened: the request is handed straight to the guard."""
    guard = Guard(PlainTextResponse("ok"), Access.create(loopback=False, token="t", names=("exchange",)))
    async with httpx.AsyncClient(transport=httpx.ASGITransport(guard)) as http:
        assert (await http.get(url)).status_code == status
