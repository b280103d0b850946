"""Writes gateway/fix/spec/dictionaries/: the FIX standard's facts about the messages that pitsim reads.

usage: python tools/make_dictionaries.py SOURCE gateway/fix/spec/dictionaries

SOURCE holds QuickFIX's XML dictionaries (`share/quickfix` in an environment that has quickfix-py).
Run it after adding a message type to SUPPORTED.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

SUPPORTED = {*"012345ADFGHVcegjqx", "AB", "AC", "AD", "AF", "AN", "CA"}
SOURCES = {"FIX.4.2": ["FIX42"], "FIX.4.4": ["FIX44"], "FIXT.1.1": ["FIX50SP2", "FIXT11"]}
HIGHEST_NAMED_TAG = 1700
ALSO_NAMED = {1803, 1806, 1810, 1811, 1822, 2362, 2676, 2964}
FORMATS = {
    "boolean": "BOOLEAN",
    "char": "CHAR",
    "count": "LENGTH NUMINGROUP SEQNUM TAGNUM DAYOFMONTH",
    "data": "DATA XMLDATA",
    "date": "LOCALMKTDATE UTCDATE UTCDATEONLY",
    "decimal": "AMT FLOAT PERCENTAGE PRICE PRICEOFFSET QTY",
    "int": "INT",
    "time": "UTCTIMEONLY",
    "timestamp": "UTCTIMESTAMP",
    "words": "MULTIPLEVALUESTRING MULTIPLECHARVALUE MULTIPLESTRINGVALUE",
}
FORMAT_OF = {kind: name for name, kinds in FORMATS.items() for kind in kinds.split()}


def ranges(tags):
    runs = []
    for tag in sorted(tags):
        if runs and runs[-1][1] == tag - 1:
            runs[-1][1] = tag
        else:
            runs.append([tag, tag])
    return " ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def summarise(roots):
    def every(path, key):
        return {node.get(key): node for root in roots for node in root.findall(path)}

    fields, components = every("fields/field", "name"), every("components/component", "name")
    messages = every("messages/message", "msgtype")
    number = {name: int(field.get("number")) for name, field in fields.items()}
    used, parts = set(), {}

    def layout(node):
        words = []
        for child in node:
            name, mark = child.get("name"), "!" * (child.get("required") == "Y")
            if child.tag == "component":
                parts[name] = parts.get(name) or layout(components[name])
                words.append(name + mark)
            else:
                used.add(name)
                words.append(f"{number[name]}{mark}" + (f" [ {layout(child)} ]" * (child.tag == "group")))
        return " ".join(words)

    def length_tag(name):
        """The length is named after its data, with a slip of the pen in a few extension packs."""
        guesses = (number.get(f"{name}Len"), number.get(f"{name}Length"))
        return next(filter(None, guesses), number[name] - 1)

    summary = {
        "header": layout(roots[-1].find("header")),
        "trailer": layout(roots[-1].find("trailer")),
        "messages": {kind: layout(node) for kind, node in sorted(messages.items()) if kind in SUPPORTED},
        "components": parts,
        "message_types": " ".join(sorted(messages)),
        "tags": ranges(number.values()),
    }
    formats, values = defaultdict(list), {}
    for name in sorted(used - {"MsgType"}, key=number.get):
        kind = FORMAT_OF.get(fields[name].get("type"))
        if kind:
            formats[kind].append(number[name])
        if len(fields[name]) and kind != "boolean":
            values[number[name]] = " ".join(value.get("enum") for value in fields[name])
    data = [name for name, field in fields.items() if FORMAT_OF.get(field.get("type")) == "data"]
    summary["formats"] = {kind: ranges(tags) for kind, tags in sorted(formats.items()) if kind != "data"}
    summary["values"] = values
    summary["data_lengths"] = {number[name]: length_tag(name) for name in data}
    names = {
        "tags": {tag: name for name, tag in number.items() if tag <= HIGHEST_NAMED_TAG or tag in ALSO_NAMED},
        "messages": {kind: node.get("name") for kind, node in messages.items()},
    }
    return summary, names


def write(path, content):
    path.write_text(json.dumps(content, indent=0) + "\n")


def main(source, target):
    names = {"tags": {}, "messages": {}}
    for begin_string, files in SOURCES.items():
        summary, named = summarise([ElementTree.parse(source / f"{name}.xml").getroot() for name in files])
        write(target / f"{begin_string}.json", summary)
        for kind in names:
            names[kind] |= named[kind]
    write(target / "names.json", names)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
