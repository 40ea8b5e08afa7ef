"""An S3 server on loopback, which can be made to fail or to withhold rights."""

import logging
import threading
from contextlib import contextmanager

from moto.moto_server.werkzeug_app import (
    DomainDispatcherApplication,
    MotoRequestHandler,
    create_backend_app,
)
from werkzeug.serving import make_server

ERRORS = {403: "AccessDenied", 500: "InternalError", 503: "SlowDown"}


class Store:
    """`before` and `after` take a request's environment, and may give a status to fail it with.

    A request that `after` fails has taken effect all the same, as when a reply is lost.
    """

    def __init__(self):
        self._moto = DomainDispatcherApplication(create_backend_app)
        self.port = 0
        self.mend()

    def mend(self):
        self.before = self.after = lambda request: None

    def __call__(self, request, respond):
        if status := self.before(request):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        elif status := self.after(request):
            list(self._moto(request, lambda *_: None))
        else:
            return self._moto(request, respond)
        body = f"<Error><Code>{ERRORS[status]}</Code><Message>Injected.</Message></Error>".encode()
        respond(f"{status} Injected", [("Content-Length", str(len(body))), ("Connection", "close")])
        return [body]


@contextmanager
def running_store():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    store = Store()
    server = make_server("127.0.0.1", 0, store, True, request_handler=MotoRequestHandler)
    store.port, thread = server.server_address[1], threading.Thread(target=server.serve_forever)
    thread.start()
    try:
        yield store
    finally:
        server.shutdown()
        thread.join()
