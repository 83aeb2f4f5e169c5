# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a fault fires at once, keeps the user's labels, links to its rig, and resolves
    interval: 1m
    input_series:
      - series: rigwatch_fault{instance="box:9478", rig="a&b c", camera="left", fault="blurred", site="hq"}
        values: 0 1 0 0 0
    alert_rule_test:
      - {eval_time: 0m, alertname: RigwatchBlurred}
      - eval_time: 1m
        alertname: RigwatchBlurred
        exp_alerts:
          - exp_labels: {instance: "box:9478", rig: a&b c, camera: left, fault: blurred, site: hq, severity: warning}
            exp_annotations:
              summary: "a&b c / left: The picture is blurred"
              runbook: Clean the lens or dome, then refocus.
              rig_url: http://box:9478/?rig=a%26b+c
      - {eval_time: 1m, alertname: RigwatchDark}
      - {eval_time: 4m, alertname: RigwatchBlurred}

  - name: an alert outlasts a restart of the agent, and keeps its start
    interval: 1m
    input_series:
      - {series: 'rigwatch_fault{instance="box", rig="a", camera="a", fault="moved"}', values: 0 1 stale 0 1 1}
    promql_expr_test:
      - expr: count_over_time(count(ALERTS{alertname="RigwatchMoved", alertstate="firing"})[10m:1m])
        eval_time: 5m
        exp_samples: [{labels: '{}', value: 5}]

  - name: a snooze mutes its rig and a schedule its faults, and each no more than that
    interval: 1m
    input_series:
      - {series: 'rigwatch_build_info{instance="box"}', values: 1x80}
      - {series: 'rigwatch_snoozed{instance="box", rig="a"}', values: 1x70 0x9}
      - {series: 'rigwatch_snoozed{instance="box", rig="b"}', values: 0x80}
      - {series: 'rigwatch_snoozed{instance="box", rig="c"}', values: 1x80}
      - {series: 'rigwatch_muted{instance="box", rig="b", fault="dark"}', values: 1x70 stale}
      - {series: 'rigwatch_fault{instance="box", rig="a", camera="a", fault="dark"}', values: 1x80}
      - {series: 'rigwatch_fault{instance="other", rig="a", camera="a", fault="dark"}', values: 1x80}
      - {series: 'rigwatch_fault{instance="box", rig="b", camera="left", fault="dark"}', values: 1x80}
      - {series: 'rigwatch_fault{instance="box", rig="b", camera="right", fault="down"}', values: 1x80}
      - {series: 'rigwatch_measurable{instance="box", rig="c", camera="c"}', values: 0x80}
    promql_expr_test:
      - expr: count by (instance, rig, fault) (ALERTS)
        eval_time: 65m
        exp_samples:
          - {labels: '{instance="other", rig="a", fault="dark"}', value: 1}
          - {labels: '{instance="box", rig="b", fault="down"}', value: 1}
      - expr: count(ALERTS)
        eval_time: 72m
        exp_samples: [{labels: '{}', value: 4}]

  - name: a shard that vanishes with its target fires, and one that restarts does not
    interval: 1m
    input_series:
      - {series: 'rigwatch_build_info{job="a", instance="0"}', values: 1x20}
      - {series: 'rigwatch_shards{job="a", instance="0", index="0"}', values: 3x20}
      - {series: 'rigwatch_shards{job="a", instance="1", index="1"}', values: 3x20}
      - {series: 'rigwatch_shards{job="a", instance="2", index="2"}', values: 3 3 stale}
      - {series: 'rigwatch_shards{job="b", instance="0", index="0"}', values: 2x20}
      - {series: 'rigwatch_shards{job="b", instance="1", index="1"}', values: 2x5 stale _ _ 2x11}
    alert_rule_test:
      - eval_time: 8m
        alertname: RigwatchShardMissing
        exp_alerts:
          - exp_labels: {job: a, severity: critical}
            exp_annotations:
              summary: "Shards of a that are not running: 1"
              runbook: >-
                Their cameras are not being watched. `rigwatch_shards` lists those that run.
                Check for a pod that is pending or gone, and that `replicas` equals the N of `--shard`.

  - name: a fault of a whole rig names the rig, and the link follows external_url
    interval: 1m
    input_series:
      - series: rigwatch_fault{instance="box:9478", rig="robot", fault="no_depth"}
        values: 1
      - series: rigwatch_build_info{instance="box:9478", external_url="https://watch.example/a"}
        values: 1
      - series: rigwatch_build_info{instance="other:9478", external_url="https://other.example"}
        values: 1
    alert_rule_test:
      - eval_time: 0m
        alertname: RigwatchNoDepth
        exp_alerts:
          - exp_labels: {instance: "box:9478", rig: robot, fault: no_depth, severity: critical}
            exp_annotations:
              summary: "robot: Both eyes show the same picture"
              runbook: "Check the routing: one camera is feeding both eyes."
              rig_url: https://watch.example/a/?rig=robot

  - name: an agent that stops answering fires once, whatever its job is called
    interval: 1m
    input_series:
      - {series: 'up{job="video", instance="box"}', values: 1 1 0x20}
      - {series: 'rigwatch_build_info{job="video", instance="box"}', values: 1 1 stale}
      - {series: 'up{job="node", instance="box"}', values: 0x22}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 2m, exp_samples: []}
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{alertname="RigwatchAgentDown", job="video"}', value: 1}]

  - name: an agent that never answered is known by its job
    interval: 1m
    input_series:
      - {series: 'up{job="monitoring/rigwatch", instance="box"}', values: 0x10}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{alertname="RigwatchAgentDown"}', value: 1}]

  - name: no target at all
    interval: 1m
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{alertname="RigwatchAgentMissing"}', value: 1}]

  - name: lasting trouble in the agent fires, and passing trouble does not
    interval: 1m
    input_series:
      - {series: 'rigwatch_build_info{instance="bad"}', values: 1x70}
      - {series: 'rigwatch_overloaded{instance="bad", rig="a"}', values: 1x70}
      - {series: 'rigwatch_overloaded{instance="bad", rig="b"}', values: 1x70}
      - {series: 'rigwatch_overloaded{instance="good", rig="c"}', values: 0x60 1x9}
      - {series: 'rigwatch_worker_restarts_total{instance="bad"}', values: 0+1x70}
      - {series: 'rigwatch_worker_restarts_total{instance="good"}', values: 0x60 1x9}
      - {series: 'rigwatch_config_last_reload_successful{instance="bad"}', values: 0x70}
      - {series: 'rigwatch_config_last_reload_successful{instance="good"}', values: 1x62 0x7}
      - {series: 'rigwatch_state_errors_total{instance="bad"}', values: 0+1x70}
      - {series: 'rigwatch_state_errors_total{instance="good"}', values: 1x70}
      - {series: 'rigwatch_measurable{instance="bad", rig="a", camera="a"}', values: 0x70}
      - {series: 'rigwatch_measurable{instance="good", rig="c", camera="c"}', values: 1x30 0x39}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 65m
        exp_samples:
          - {labels: '{alertname="RigwatchAgentOverloaded", instance="bad"}', value: 1}
          - {labels: '{alertname="RigwatchWorkersRestarting", instance="bad"}', value: 1}
          - {labels: '{alertname="RigwatchReloadFailed", instance="bad"}', value: 1}
          - {labels: '{alertname="RigwatchStateNotStored", instance="bad"}', value: 1}
          - {labels: '{alertname="RigwatchNotMeasurable", instance="bad"}', value: 1}

  - name: a camera that cannot be measured because of a fault fires only the fault
    interval: 1m
    input_series:
      - {series: 'rigwatch_measurable{rig="a", camera="a"}', values: 0x70}
      - {series: 'rigwatch_fault{rig="a", camera="a", fault="dark"}', values: 1x70}
    alert_rule_test:
      - {eval_time: 65m, alertname: RigwatchNotMeasurable}
