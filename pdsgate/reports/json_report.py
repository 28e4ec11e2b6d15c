"""The JSON report, one product a line."""

import json
from typing import TextIO

from pdsgate.reports.report import Report


def write_json(report: Report, stream: TextIO) -> None:
    stream.write("{\n")
    for key, value in report.head_json().items():
        stream.write(f'  "{key}": {json.dumps(value)},\n')
    stream.write('  "products": [')
    for position, text in enumerate(report.products.json_texts()):
        stream.write(f"{',' if position else ''}\n    {text}")
    stream.write("\n  ]\n}\n")
