"""Calling operations in this process, through the same bytes as over HTTP."""

import json

from privcon.api.catalog import OPERATIONS
from privcon.api.job import Job, answer
from privcon_schemas import Limits, Problem


def send(operation, body, limits=None, **query):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    reply = answer(Job(operation, data, query, Limits(**(limits or {}))))
    assert reply.status != 500, reply.trace
    document = json.loads(reply.body)
    model = OPERATIONS[operation].output if reply.status == 200 else Problem
    parsed = model.model_validate(document)
    assert parsed.model_dump(mode="json", exclude_unset=True) == document
    return reply.status, document


def call(operation, body, limits=None, **query):
    status, document = send(operation, body, limits, **query)
    assert status == 200, document
    return document


def refusal(operation, body, limits=None, **query):
    status, document = send(operation, body, limits, **query)
    assert 400 <= status < 500, document
    return document


def warned(result):
    return {warning["code"] for warning in result["warnings"]}
