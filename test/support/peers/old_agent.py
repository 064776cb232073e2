"""Connects as an agent of VOLTTRON 3.0 does, with no keys, or with "legacy" as one of the class BaseAgent.

It answers each message on "ask" with one on the topic that the message names. Another argument is an identity.
"""

import json
import os
import sys

import zmq

context = zmq.Context()


def legacy():
    incoming, outgoing = context.socket(zmq.SUB), context.socket(zmq.PUSH)
    for prefix in ("ask", "as"):
        incoming.subscribe(prefix)
    incoming.connect(os.environ["AGENT_SUB_ADDR"])
    outgoing.connect(os.environ["AGENT_PUB_ADDR"])
    while True:
        _, _, topic = incoming.recv_multipart()
        outgoing.send_multipart([json.loads(topic).encode(), b'{"Content-Type": ["application/json"]}', b"60.0"])


def vip(identity):
    socket = context.socket(zmq.DEALER)
    socket.identity = identity.encode()
    connections = socket.get_monitor_socket(zmq.EVENT_CONNECTED)
    socket.connect(os.environ["VOLTTRON_VIP_ADDR"])

    def notify(method, *params):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params})
        socket.send_multipart([b"pubsub", b"VIP1", b"", b"", b"RPC", body.encode()])

    while True:
        if connections in zmq.select([socket, connections], [], [])[0]:
            connections.recv_multipart()
            notify("pubsub.sync", {"": ["ask"]})
            continue
        peer, _, _, _, subsystem, body, *_ = socket.recv_multipart()
        if (peer, subsystem) == (b"pubsub", b"RPC"):
            with open(os.environ["AGENT_CONFIG"]) as config:
                notify("pubsub.publish", json.loads(body)["params"][4], {}, config.read())


def main():
    vip(os.environ["AGENT_UUID"])


if __name__ == "__main__":
    if sys.argv[1:] == ["legacy"]:
        legacy()
    vip((sys.argv[1:] or [os.environ["AGENT_UUID"]])[0])
