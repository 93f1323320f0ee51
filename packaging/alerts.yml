# Prometheus alert rules for the steering service. Name this file under `rule_files` in prometheus.yml.
groups:
  - name: pagecast
    rules:
      - alert: PagecastSteeringDown
        expr: pagecast_steer_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Steering is not running on {{ $labels.instance }}
          description: Programs go on at the kernel's speed. See `journalctl -u pagecast-steer`.

      - alert: PagecastWastesReads
        expr: >
          delta(pagecast_steer_wasted_bytes[30m]) > 1e9 and
          delta(pagecast_steer_wasted_bytes[30m]) > 0.8 * increase(pagecast_steer_fetched_bytes_total[30m])
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Most of what is fetched for {{ $labels.target }} on {{ $labels.instance }} is never read
          description: Find the predictor in `pagecast status`, and bar it with steer.no_fill, no_scan or no_tree.

      - alert: PagecastDeviceAtLimit
        expr: >
          sum without (kind) (rate(pagecast_steer_bottleneck_seconds_total{kind=~"operations|bytes"}[15m])) > 0.8
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} is at its limit"
          description: Prefetch has no room there. A faster volume or more memory would help.

      - alert: PagecastFallsBehind
        expr: rate(pagecast_steer_lost_events_total[10m]) > 100
        for: 30m
        labels: {severity: info}
        annotations:
          summary: Steering on {{ $labels.instance }} misses events
          description: It gains less than it could. Give it processor time, or name fewer targets.

      - alert: PagecastTableFull
        expr: pagecast_steer_table_full == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: Steering on {{ $labels.instance }} remembers only part of what is read
          description: Its tables follow the memory of the targets, which read far more than that holds.
