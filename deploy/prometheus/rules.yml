# For those who look after the installation. The bridge gets its alerts over NMEA, within seconds.
# These rules serve both aboard and ashore. The series with a colon in their names come from fleet-rules.yml.
groups:
  - name: seafix
    rules:
      - alert: SeafixDown
        expr: up{job="seafix"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vessel }}: seafix does not answer"}

      - alert: SeafixVesselSilent
        expr: >
          max by (vessel) (seafix:last_heard_timestamp_seconds or last_over_time(up{job="seafix"}[1d]))
          unless on (vessel) (up{job="seafix"} or seafix:vessel_retired)
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: no metrics reach the shore"}

      - alert: SeafixNoFix
        expr: seafix_fix_age_seconds > 60
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vessel }}: no position for over a minute"}

      - alert: SeafixUnsafe
        expr: seafix_alert_active{alert="integrity-unsafe"} == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vessel }}: the position is unsafe"}

      - alert: SeafixThreat
        expr: >
          max_over_time(seafix_alert_active{alert=~"interference|spoofing"}[5m]) == 1
          or on (vessel, alert) count_over_time(seafix:alert_news{alert=~"interference|spoofing"}[5m])
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vessel }}: suspected {{ $labels.alert }}"}

      - alert: SeafixAlertWhileSilent
        expr: count_over_time(seafix:alert_late[1h])
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: {{ $labels.alert }} was active while the vessel was out of reach"}

      - alert: SeafixBridgeWarning
        expr: seafix:alert_active{alert=~"position-lost|integrity-unsafe|corrections-lost|headings-disagree|receivers-disagree"}
        labels: {severity: info}
        annotations: {summary: "{{ $labels.vessel }}: the bridge has the warning {{ $labels.alert }}"}

      - alert: SeafixDeadReckoning
        expr: seafix_dead_reckoning_radius_meters > 1852
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vessel }}: the dead-reckoned position may be over a mile out"}

      - alert: SeafixReceiverUnusable
        expr: >
          seafix_receiver_health{health="unusable"} == 1
          and on (vessel) count by (vessel) (seafix_receiver_in_use) > 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: the receiver {{ $labels.receiver }} is unusable"}

      - alert: SeafixAuthenticationFailed
        expr: max_over_time(seafix_threat_check{check="osnma"}[5m])
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vessel }}: Galileo's navigation data has failed OSNMA"}

      # A spoofer that sends no OSNMA raises no warning on the bridge.
      - alert: SeafixAuthenticationLost
        expr: >
          seafix_satellites_authenticated == 0 and max_over_time(seafix_satellites_authenticated[6h]) > 0
          and on (vessel) seafix_fix_valid == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: OSNMA has stopped verifying satellites"}

      - alert: SeafixHeadingLost
        expr: last_over_time(seafix_heading_degrees[1h]) unless seafix_heading_degrees and on (vessel) seafix_fix_valid == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: the two antennas give no heading"}

      - alert: SeafixDegraded
        expr: seafix_alert_active{alert!~"position-lost|integrity-unsafe|interference|spoofing"} == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: {{ $labels.alert }}"}

      - alert: SeafixLinkDown
        expr: seafix_link_up == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: {{ $labels.link }} is down"}

      # A loose plug is never down for long enough to raise the alert above.
      - alert: SeafixLinkUnsteady
        expr: increase(seafix_reconnections_total[15m]) > 10
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: {{ $labels.link }} keeps reconnecting"}

      - alert: SeafixTrackLost
        expr: increase(seafix_spool_lost_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: the spool is full or cannot be written, so positions are being lost"}

      # A serial port or a bus stays up when its gyro or log has died, and dead reckoning would then do without them.
      - alert: SeafixInstrumentsSilent
        expr: seafix_link_idle_seconds{role="met"} > 3600 and seafix_received_bytes_total > 0 and seafix_link_up == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: the instruments on {{ $labels.link }} have fallen silent"}

      - alert: SeafixNoisyLine
        expr: >
          sum by (vessel, link) (rate(seafix_frame_errors_total[10m]))
          > 0.02 * sum by (vessel, link) (rate(seafix_frames_total[10m]))
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: over 2 % of the frames on {{ $labels.link }} are damaged"}

      - alert: SeafixSlow
        expr: histogram_quantile(0.99, sum by (vessel, le) (rate(seafix_latency_seconds_bucket[10m]))) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: positions take over 0.1 s"}

      - alert: SeafixInternalErrors
        expr: sum by (vessel) (increase(seafix_internal_errors_total[15m])) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: internal errors; see the log"}

      - alert: SeafixRestarting
        expr: changes(seafix_process_start_time_seconds[1h]) > 2
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.vessel }}: seafix keeps restarting"}
