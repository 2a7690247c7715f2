# promtool test rules rules_test.yml. Each rule is quiet at one time and fires at another.
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="seafix",vessel="a"}', values: 1 1 0x10}
    alert_rule_test:
      - {alertname: SeafixDown, eval_time: 2m}
      - alertname: SeafixDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, vessel: a, job: seafix}
            exp_annotations: {summary: "a: seafix does not answer"}
  - interval: 1m
    input_series:
      - {series: 'up{job="seafix",vessel="a"}', values: 1x5}
      - {series: 'up{job="seafix",vessel="b"}', values: 1x60}
    alert_rule_test:
      - {alertname: SeafixVesselSilent, eval_time: 30m}
      - alertname: SeafixVesselSilent
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a}
            exp_annotations: {summary: "a: no metrics reach the shore"}
  - interval: 1m
    input_series:
      - {series: 'seafix_fix_age_seconds{vessel="a"}', values: 0 30 90}
    alert_rule_test:
      - {alertname: SeafixNoFix, eval_time: 1m}
      - alertname: SeafixNoFix
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, vessel: a}
            exp_annotations: {summary: "a: no position for over a minute"}
  - interval: 1m
    input_series:
      - {series: 'seafix_alert_active{vessel="a",alert="integrity-unsafe"}', values: 0 1 0 1x5}
    alert_rule_test:
      - {alertname: SeafixUnsafe, eval_time: 3m}
      - alertname: SeafixUnsafe
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, vessel: a, alert: integrity-unsafe}
            exp_annotations: {summary: "a: the position is unsafe"}
  - interval: 1m
    input_series:
      - {series: 'seafix_alert_active{vessel="a",alert="spoofing"}', values: 0 1 0x10}
    alert_rule_test:
      - {alertname: SeafixThreat, eval_time: 8m}
      - alertname: SeafixThreat
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, vessel: a, alert: spoofing}
            exp_annotations: {summary: "a: suspected spoofing"}
  - interval: 1m
    input_series:
      - {series: 'seafix_alert_active{vessel="a",alert="weather-stale"}', values: 1x15}
      - {series: 'seafix_alert_active{vessel="a",alert="spoofing"}', values: 1x15}
    alert_rule_test:
      - {alertname: SeafixDegraded, eval_time: 9m}
      - alertname: SeafixDegraded
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a, alert: weather-stale}
            exp_annotations: {summary: "a: weather-stale"}
  - interval: 1m
    input_series:
      - {series: 'seafix_link_up{vessel="a",link="COM3"}', values: 1 0x10}
    alert_rule_test:
      - {alertname: SeafixLinkDown, eval_time: 5m}
      - alertname: SeafixLinkDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a, link: COM3}
            exp_annotations: {summary: "a: COM3 is down"}
  - interval: 1m
    input_series:
      - {series: 'seafix_frames_total{vessel="a",link="COM3"}', values: 0+1000x60}
      - {series: 'seafix_frame_errors_total{vessel="a",link="COM3"}', values: 0+10x20 300+100x30}
    alert_rule_test:
      - {alertname: SeafixNoisyLine, eval_time: 20m}
      - alertname: SeafixNoisyLine
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a, link: COM3}
            exp_annotations: {summary: "a: over 2 % of the frames on COM3 are damaged"}
  - interval: 1m
    input_series:
      - {series: 'seafix_latency_seconds_bucket{vessel="a",le="0.1"}', values: 0+60x20 1200x30}
      - {series: 'seafix_latency_seconds_bucket{vessel="a",le="1.0"}', values: 0+60x50}
      - {series: 'seafix_latency_seconds_bucket{vessel="a",le="+Inf"}', values: 0+60x50}
    alert_rule_test:
      - {alertname: SeafixSlow, eval_time: 20m}
      - alertname: SeafixSlow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a}
            exp_annotations: {summary: "a: positions take over 0.1 s"}
  - interval: 1m
    input_series:
      - {series: 'seafix_internal_errors_total{vessel="a",stage="pipeline"}', values: 0 0 0 1x5}
    alert_rule_test:
      - {alertname: SeafixInternalErrors, eval_time: 2m}
      - alertname: SeafixInternalErrors
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a}
            exp_annotations: {summary: "a: internal errors; see the log"}
  - interval: 1m
    input_series:
      - {series: 'seafix_process_start_time_seconds{vessel="a"}', values: 1 2 2 3 4}
    alert_rule_test:
      - {alertname: SeafixRestarting, eval_time: 3m}
      - alertname: SeafixRestarting
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a}
            exp_annotations: {summary: "a: seafix keeps restarting"}
  - interval: 1m
    input_series:
      - {series: 'seafix_dead_reckoning_radius_meters{vessel="a"}', values: 100 1000 2000}
    alert_rule_test:
      - {alertname: SeafixDeadReckoning, eval_time: 1m}
      - alertname: SeafixDeadReckoning
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, vessel: a}
            exp_annotations: {summary: "a: the dead-reckoned position may be over a mile out"}
  - interval: 1m
    input_series:
      - {series: 'seafix_receiver_in_use{vessel="a",receiver="port"}', values: 0x10}
      - {series: 'seafix_receiver_in_use{vessel="a",receiver="spare"}', values: 1x10}
      - {series: 'seafix_receiver_health{vessel="a",receiver="port",health="unusable"}', values: 0 1x9}
      - {series: 'seafix_receiver_in_use{vessel="b",receiver="only"}', values: 1x10}
      - {series: 'seafix_receiver_health{vessel="b",receiver="only",health="unusable"}', values: 1x10}
    alert_rule_test:
      - {alertname: SeafixReceiverUnusable, eval_time: 5m}
      - alertname: SeafixReceiverUnusable
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a, receiver: port, health: unusable}
            exp_annotations: {summary: "a: the receiver port is unusable"}
  - interval: 1m
    input_series:
      - {series: 'seafix_threat_check{vessel="a",kind="spoofing",check="osnma"}', values: _ _ 1}
    alert_rule_test:
      - {alertname: SeafixAuthenticationFailed, eval_time: 1m}
      - alertname: SeafixAuthenticationFailed
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, vessel: a, kind: spoofing, check: osnma}
            exp_annotations: {summary: "a: Galileo's navigation data has failed OSNMA"}
  - interval: 1m
    input_series:
      - {series: 'seafix_fix_valid{vessel="a"}', values: 1x20}
      - {series: 'seafix_heading_degrees{vessel="a"}', values: 90 90 stale}
    alert_rule_test:
      - {alertname: SeafixHeadingLost, eval_time: 11m}
      - alertname: SeafixHeadingLost
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a}
            exp_annotations: {summary: "a: the two antennas give no heading"}
  - interval: 1m
    input_series:
      - {series: 'seafix_fix_valid{vessel="a"}', values: 1x20}
      - {series: 'seafix_satellites_authenticated{vessel="a"}', values: 8 8 0x18}
      - {series: 'seafix_fix_valid{vessel="never"}', values: 1x20}
      - {series: 'seafix_satellites_authenticated{vessel="never"}', values: 0x20}
    alert_rule_test:
      - {alertname: SeafixAuthenticationLost, eval_time: 16m}
      - alertname: SeafixAuthenticationLost
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a}
            exp_annotations: {summary: "a: OSNMA has stopped verifying satellites"}
  - interval: 1m
    input_series:
      - {series: 'seafix_link_idle_seconds{vessel="a",role="met",link="COM3"}', values: 3550 3610}
      - {series: 'seafix_received_bytes_total{vessel="a",role="met",link="COM3"}', values: 900 900}
      - {series: 'seafix_link_up{vessel="a",role="met",link="COM3"}', values: 1 1}
      - {series: 'seafix_link_idle_seconds{vessel="a",role="met",link="can://can0"}', values: 3550 3610}
      - {series: 'seafix_received_bytes_total{vessel="a",role="met",link="can://can0"}', values: 0 0}
      - {series: 'seafix_link_up{vessel="a",role="met",link="can://can0"}', values: 1 1}
    alert_rule_test:
      - {alertname: SeafixInstrumentsSilent, eval_time: 0m}
      - alertname: SeafixInstrumentsSilent
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a, role: met, link: COM3}
            exp_annotations: {summary: "a: the instruments on COM3 have fallen silent"}
  - interval: 1m
    input_series:
      - {series: 'seafix_reconnections_total{vessel="a",role="gnss",link="COM3"}', values: 0+2x15}
      - {series: 'seafix_reconnections_total{vessel="a",role="gnss",link="COM4"}', values: 0 1 2 3x12}
      - {series: 'seafix_spool_lost_total{vessel="a"}', values: 0x9 60+60x5}
    alert_rule_test:
      - {alertname: SeafixTrackLost, eval_time: 9m}
      - alertname: SeafixTrackLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a}
            exp_annotations: {summary: "a: the spool is full or cannot be written, so positions are being lost"}
      - alertname: SeafixLinkUnsteady
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, vessel: a, role: gnss, link: COM3}
            exp_annotations: {summary: "a: COM3 keeps reconnecting"}
