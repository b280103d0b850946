import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from gateway.fix.spec.dictionary import dictionary
from tests.support.dialogue import NOON, Dialogue, order
from tests.support.stock_engine import DICTIONARIES, STOCK, needs_quickfix


@pytest.fixture
def d(version):
    dialogue = Dialogue(version)
    dialogue.logon()
    return dialogue


@pytest.mark.parametrize(
    ("message", "tag", "reason"),
    [
        (order(2, extra="9999=x"), 9999, 0),
        (order(2).replace("54=1", ""), 54, 1),
        (order(2, extra="112=x"), 112, 2),
        (order(2, extra="58="), 58, 4),
        (order(2, extra="59=z"), 59, 5),
        (order(2, extra="18=1 ~"), 18, 5),
        (order(2, extra="38=1e3"), 38, 6),
        (order(2, extra="38=+1"), 38, 6),
        (order(2, extra="44=."), 44, 6),
        (order(2, extra="44=\xb2"), 44, 6),
        (order(2, extra="126=20271301-00:00:00"), 126, 6),
        ("35=2|34=2|16=0|7=" + "9" * 5000, 7, 6),
        ("35=~|34=2", None, 11),
        (order(2, extra="55=Y"), 55, 13),
        (order(2, extra="50=desk"), 50, 14),
        (order(2, extra="78=1|80=5|79=x"), 80, 15),
        (order(2, extra="79=x"), 79, 15),
        (order(2, extra="78=2|79=x"), 78, 16),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_a_malformed_message_gets_its_versions_reject_and_uses_its_number(d, version, message, tag, reason):
    (reject,) = d.say(message, "35=3|45=2")
    assert reject.get(371) == (tag and str(tag))
    assert reject.get(373) == (None if version == "FIX.4.2" and reason > 11 else str(reason))
    assert str(tag or "35") in reject[58]
    d.say(order(3), "35=8")


def test_the_reject_for_an_unknown_tag_names_the_setting_that_allows_it(d, version):
    assert "allow_unknown_tags" in d.say(order(2, extra="9999=x"), "35=3")[0][58]
    lenient = Dialogue(version, allow_unknown_tags=True)
    lenient.logon(extra="9001=x")
    lenient.say(order(2, header="9000=x", extra="78=2|79=a|9999=x|80=1|79=b|9999=y|112=x"), "35=8")


def test_another_application_version_is_rejected():
    d = Dialogue("FIXT.1.1")
    d.logon()
    d.say(order(2, header="1128=9"), "35=8")
    d.say(order(3, header="1128=6"), "35=3|373=18")


SAMPLES = {
    "BOOLEAN": "N",
    "UTCTIMESTAMP": NOON,
    "UTCTIMEONLY": "12:00:00",
    "LOCALMKTDATE": "20270101",
    "UTCDATEONLY": "20270101",
}


@needs_quickfix
@pytest.mark.parametrize("msg_type", ["D", "F", "G", "H", "V", "c", "e"])
def test_every_standard_tag_is_accepted(version, msg_type):
    root = ElementTree.parse(STOCK / f"{DICTIONARIES[version][-1]}.xml")
    fields = {field.get("name"): field for field in root.find("fields")}
    components = {component.get("name"): component for component in root.findall("components/component")}

    def every_field(node):
        for child in node:
            if child.tag == "component":
                yield from every_field(components[child.get("name")])
                continue
            field = fields[child.get("name")]
            value = field[0].get("enum") if len(field) else SAMPLES.get(field.get("type"), "1")
            yield f"{field.get('number')}={1 if child.tag == 'group' else value}"
            yield from every_field(child)

    d = Dialogue(version)
    d.logon()
    d.say(
        f"35={msg_type}|34=2|" + "|".join(every_field(root.find(f"messages/*[@msgtype='{msg_type}']"))),
        "35=8",
    )


@needs_quickfix
@pytest.mark.checkout
def test_the_dictionaries_are_what_their_tool_writes(tmp_path):
    subprocess.run([sys.executable, "tools/make_dictionaries.py", STOCK, tmp_path], check=True)
    written = {path.name: json.loads(path.read_text()) for path in tmp_path.iterdir()}
    assert written == {
        path.name: json.loads(path.read_text()) for path in Path("gateway/fix/spec/dictionaries").iterdir()
    }


def test_the_latest_version_has_every_earlier_data_field(version):
    assert dictionary(version).data_lengths.items() <= dictionary("FIXT.1.1").data_lengths.items()
