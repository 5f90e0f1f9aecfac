"""The same kind of test in pytest, with redis's own Python client. Run: pytest test_redis.py"""

from redis import Redis

from edtc_proxy import Move

REDIS = "redis-server --bind 127.0.0.1 --port {port} --save ''"


def test_a_lie_is_outvoted(edtc_tunnel):
    with edtc_tunnel(service=REDIS, attack="impersonate") as tunnel:
        assert Redis(port=tunnel.port).incr("visits") == 1
    assert tunnel.result.correct and tunnel.result.spent >= 10


def test_with_no_tunnel_the_client_believes_a_lie(edtc_tunnel):
    def seven(wire):
        return Move("substitute", say=":7\r\n") if wire.data == b":1\r\n" else None

    with edtc_tunnel(service=REDIS, attack=seven, uncoded=True) as tunnel:
        assert Redis(port=tunnel.port).incr("visits") == 7
    assert not tunnel.result.correct
