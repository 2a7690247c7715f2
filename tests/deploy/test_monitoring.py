import json
import re
import subprocess

from seafix.daemon.monitoring.catalogue import CATALOGUE
from support.daemon import Cable, LiveReceiver, Seafix, wait_for
from support.deploy import DEPLOY
from support.fleet import QUICK, Prometheus, panel, states
from support.needs import program

RULES = (DEPLOY / "prometheus/rules.yml").read_text()
# A ship with one receiver, and no corrections, bus or broker, never has these. The catalogue vouches for their names.
NOT_ABOARD = 'heading_|apart_|correct|threat_check|role="n2k"|spool_'


def metrics_in(text):
    return re.findall(r"seafix_\w*[a-z]\b", text)


def test_every_rule_passes_its_promtool_test():
    tests = sorted((DEPLOY / "prometheus").glob("*_test.yml"))
    tested = {name for path in tests for name in re.findall(r"alertname: (\w+)", path.read_text())}
    assert set(re.findall(r"alert: (\w+)", RULES)) == tested
    subprocess.run([program("promtool"), "test", "rules", *tests], check=True)


def test_every_metric_is_on_a_dashboard_or_in_a_rule():
    files = [*(DEPLOY / "grafana/dashboards").iterdir(), *(DEPLOY / "prometheus").glob("*rules.yml")]
    used = {name.removesuffix("_bucket") for path in files for name in metrics_in(path.read_text())}
    told_by_others = {"threat", "dead_reckoning", "dead_reckoning_seconds", "recording_up", "recorded_bytes_total"}
    assert set(CATALOGUE) - used == {f"seafix_{name}" for name in told_by_others}


def test_every_dashboard_query_and_every_rules_metric_has_data(tmp_path):
    boards = [json.loads(path.read_text()) for path in (DEPLOY / "grafana/dashboards").iterdir()]
    panels = [each for board in boards for each in board["panels"]]
    waiting = {
        target["expr"].replace("$vessel", "my-vessel").replace("$__rate_interval", "1m")
        for each in panels
        for target in each["targets"]
    }
    assert len(boards) == 2 and len(waiting) > 30
    waiting |= {name for path in (DEPLOY / "prometheus").glob("*rules.yml") for name in metrics_in(path.read_text())}
    absent = {expression for expression in waiting if re.search(NOT_ABOARD, expression)}
    assert {name for expression in absent for name in metrics_in(expression)} <= set(CATALOGUE)
    waiting -= absent
    with (
        Cable(tmp_path / "gnss") as cable,
        Seafix("--gnss", cable.url, "--set", "gnss.setup=false") as seafix,
        Prometheus(
            tmp_path / "prometheus", "prometheus.yml", QUICK | {"seafix:8080": f"127.0.0.1:{seafix.http_port}"}
        ) as prometheus,
    ):

        def only_these_are_unanswered(pattern):
            waiting.difference_update([expression for expression in waiting if prometheus.query(expression)])
            return all(re.search(pattern, expression) for expression in waiting)

        cable.write(b"$GPGGA,damaged*00\r\n")
        try:
            with LiveReceiver(cable.write):
                wait_for(lambda: only_these_are_unanswered("dead_reckoning|alert_known"))
                wait_for(lambda: states(prometheus) == {"my-vessel": "Safe"})
            wait_for(lambda: states(prometheus) == {"my-vessel": "No fix"} and only_these_are_unanswered("^$"))
        finally:
            print("without data:", waiting)
        state = panel("vessel", "Integrity")["targets"][0]["expr"].replace("$vessel", "my-vessel")
        assert prometheus.by_vessel(state) == {"my-vessel": 3}
