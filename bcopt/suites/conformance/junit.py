"""A report as JUnit XML, for continuous integration."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from bcopt.suites.conformance.report import Report
from bcopt.suites.conformance.screen import details

_TAGS = {
    "failed": "failure",
    "unexpected-pass": "failure",
    "inconclusive": "error",
    "skipped": "skipped",
    "known-failure": "skipped",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit(report: Report) -> str:
    """One suite for each family. A run that is no success never reads as one."""
    root = Element("testsuites", name="bcopt conform")
    for family, results in report.families.items():
        suite = SubElement(root, "testsuite", name=family)
        for result in results:
            names = {"classname": f"bcopt.{family}", "name": result.question.id}
            case = SubElement(suite, "testcase", names, time=f"{result.seconds:.3f}")
            if result.outcome != "passed":
                message = result.message
                if result.outcome in ("unexpected-pass", "known-failure"):
                    message = f"{result.outcome}: {message}"
                mark = SubElement(case, _TAGS[result.outcome], message=message)
                if mark.tag != "skipped":
                    mark.set("type", result.fault or result.outcome)
                    mark.text = "\n".join([message, *details(report, result)])
    verdict, reason = report.conclusion
    remarks = []
    if verdict == "inconclusive":
        remarks.append(("verdict", "error", reason, reason))
    if (shrunk := report.shrunk) is not None:
        remarks.append(("shrunk", "failure", shrunk.message, "\n".join(details(report, shrunk))))
    for name, tag, message, text in remarks:
        case = SubElement(SubElement(root, "testsuite", name=name), "testcase", classname="bcopt", name=name)
        SubElement(case, tag, message=message).text = text
    counts = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for element in (root, *root):
        element.attrib |= {name: str(len(element.findall(f".//{tag}"))) for name, tag in counts.items()}
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], ElementTree.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'
