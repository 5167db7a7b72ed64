"""The outcome of a check, and reports of many."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any
from xml.etree import ElementTree

from ..wording import printable

REPORT_VERSION = 1


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str
    figures: dict[str, float] = field(default_factory=dict)

    def line(self) -> str:
        return f"{'ok' if self.passed else 'FAIL':5}{self.name:18}{self.detail}"


def as_json(checks: Sequence[Check], target: dict[str, Any]) -> str:
    report = {"format": "unblink-validation", "version": REPORT_VERSION, "target": target}
    report |= {"passed": all(c.passed for c in checks), "checks": [asdict(c) for c in checks]}
    return json.dumps(report, indent=2, allow_nan=False) + "\n"


def as_junit(checks: Sequence[Check], target: dict[str, Any]) -> str:
    failures = sum(not check.passed for check in checks)
    counts = {"tests": str(len(checks)), "failures": str(failures)}
    suite = ElementTree.Element("testsuite", counts, name="unblink validate")
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in target.items():
        ElementTree.SubElement(properties, "property", name=name, value=printable(value))
    for check in checks:
        case = ElementTree.SubElement(suite, "testcase", classname="unblink", name=check.name)
        if not check.passed:
            ElementTree.SubElement(case, "failure", message=printable(check.detail))
        ElementTree.SubElement(case, "system-out").text = printable(check.detail)
    ElementTree.indent(suite)
    return ElementTree.tostring(suite, "unicode", xml_declaration=True) + "\n"
