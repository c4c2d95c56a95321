"""Answers one JSON call a line. The modules beside this one run in QGIS's Python."""

import importlib
import json
import os
import traceback

import faults


def serve():
    requests, replies = (os.fdopen(int(number), mode) for number, mode in zip(os.environ["PIPES"].split(), "rw"))
    for pipe in (requests, replies):
        os.set_inheritable(pipe.fileno(), False)
    importlib.import_module("state")
    for line in requests:
        name, arguments, keywords = json.loads(line)
        module, _, function = name.partition(".")
        try:
            reply = json.dumps({"value": getattr(importlib.import_module(module), function)(*arguments, **keywords)})
        except Exception:
            reply = json.dumps({"traceback": traceback.format_exc()})
        if fault := faults.taken():
            reply = json.dumps({"traceback": fault})
        print(reply, file=replies, flush=True)
    os._exit(0)
