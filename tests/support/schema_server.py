"""A web server on loopback that publishes schemas, and misbehaves on request."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.pds4 import NAMESPACE, SCHEMATRON

XS = "http://www.w3.org/2001/XMLSchema"
LENIENT_XSD = f"""<schema xmlns="{XS}" targetNamespace="{NAMESPACE}">
<element name="Product_Observational"><complexType><sequence>
<any processContents="skip" maxOccurs="unbounded"/></sequence></complexType></element></schema>""".encode()


def schematron(body):
    return f'<schema xmlns="{SCHEMATRON}"><ns prefix="pds" uri="{NAMESPACE}"/>{body}</schema>'.encode()


TITLE_RULE = schematron(
    '<pattern><rule context="pds:title"><assert test=". != \'Bad\'">Think again.</assert></rule></pattern>'
)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        answers = self.server.answers.get(self.path, [404])
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        with suppress(ConnectionError):
            answer(self) if callable(answer) else self.send(answer)

    def send(self, answer, **headers):
        status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
        self.send_response(status)
        for name, value in ({"content_length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """``answers`` maps a path to what is sent in turn, the last for ever: bytes, a status or a function."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.requests, server.stopping = [], threading.Event()
        server.answers = {"/PDS4_PDS_1O00.xsd": [LENIENT_XSD], "/PDS4_PDS_1O00.sch": [TITLE_RULE]}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.stopping.set()
            server.shutdown()
