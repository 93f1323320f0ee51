# For `promtool test rules`, where the package is installed.
rule_files: [/usr/share/pagecast/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'pagecast_steer_up{instance="down"}', values: 0x90}
      - {series: 'pagecast_steer_up{instance="up"}', values: 1x90}
      - {series: 'pagecast_steer_fetched_bytes_total{target="wasteful"}', values: 0+100000000x90}
      - {series: 'pagecast_steer_wasted_bytes{target="wasteful"}', values: 0+90000000x90}
      - {series: 'pagecast_steer_fetched_bytes_total{target="useful"}', values: 0+100000000x90}
      - {series: 'pagecast_steer_wasted_bytes{target="useful"}', values: 0+50000000x90}
      - {series: 'pagecast_steer_bottleneck_seconds_total{device="full",kind="operations"}', values: 0+30x90}
      - {series: 'pagecast_steer_bottleneck_seconds_total{device="full",kind="bytes"}', values: 0+25x90}
      - {series: 'pagecast_steer_bottleneck_seconds_total{device="slow",kind="latency"}', values: 0+60x90}
      - {series: pagecast_steer_lost_events_total, values: 0+60000x90}
      - {series: pagecast_steer_table_full, values: 1x90}
    promql_expr_test:
      - expr: count by (alertname, instance, target, device) (ALERTS{alertstate="firing"})
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="PagecastSteeringDown",instance="down"}', value: 1}
          - {labels: '{alertname="PagecastWastesReads",target="wasteful"}', value: 1}
          - {labels: '{alertname="PagecastDeviceAtLimit",device="full"}', value: 1}
          - {labels: '{alertname="PagecastFallsBehind"}', value: 1}
          - {labels: '{alertname="PagecastTableFull"}', value: 1}
