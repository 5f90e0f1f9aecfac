"""A daemon's metrics, as Prometheus reads them."""

from http.client import HTTPConnection

from processes import PATIENCE
from prometheus_client.parser import text_string_to_metric_families


def samples(text):
    """By name, followed by any label's value: "edtc_damage_total blanks"."""
    found = (each for family in text_string_to_metric_families(text) for each in family.samples)
    return {" ".join([each.name, *each.labels.values()]): each.value for each in found}


def scrape(address):
    connection = HTTPConnection(address, timeout=PATIENCE)
    try:
        connection.request("GET", "/metrics")
        response = connection.getresponse()
        assert response.status == 200
        return samples(response.read().decode())
    finally:
        connection.close()


def metrics_address(daemon):
    """From the line after the one that says where it listens."""
    line = daemon.stderr.readline()
    assert line.startswith("metrics are at http://"), line
    return line.split("/")[2]
