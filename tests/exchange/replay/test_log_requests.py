from exchange.replay.entries import SkippedRecords
from exchange.replay.files import FlowFile
from exchange.replay.readers.input_file import InputFile
from gateway.log_formats import LOG_FORMATS
from tests.support.server import VENUE
from tests.support.simulated_gateway import venue_of

LEGS = "55=[N/A]|555=2|600=NEAR|624=1|600=FAR|624=2|54=1|40=2|44=0"


def read(tmp_path, messages, **settings):
    path = tmp_path / "fix.log"
    path.write_text("".join(f"8=FIXT.1.1|9=0|{text}|52=20270104-09:00:00|10=000|\n" for text in messages))
    return list(FlowFile(InputFile(path), LOG_FORMATS).read(venue_of(VENUE | settings), SkippedRecords()))


def test_multileg_orders_and_mass_actions_are_read_with_their_answers(tmp_path):
    entries = read(
        tmp_path,
        [
            f"35=AB|49=A|56=V|34=1|11=a|38=5|{LEGS}",
            "35=8|49=V|56=A|34=1|11=a|150=0",
            f"35=AC|49=A|56=V|34=2|11=b|41=a|38=6|{LEGS}",
            "35=9|49=V|56=A|34=2|11=b|39=0",
            "35=CA|49=A|56=V|34=3|11=c|1373=3|1374=7",
            "35=BZ|49=V|56=A|34=3|11=c|1375=0",
        ],
    )
    assert [(type(each.command).__name__, each.was_refused) for each in entries] == [
        ("PlaceOrder", False),
        ("ReplaceOrder", True),
        ("CancelAll", True),
    ]


def test_session_defaults_apply_to_a_log(tmp_path):
    log = [f"35=AB|49=A|56=V|34=1|11=a|38=5|{LEGS}", "35=5|49=A|56=V|34=2", "35=5|49=V|56=A|34=1"]
    entries = read(tmp_path, log, session_defaults={"cancel_on_disconnect": True})
    assert [(type(each.command).__name__, each.command.owner) for each in entries] == [
        ("PlaceOrder", "A"),
        ("CancelAll", "A"),
    ]
