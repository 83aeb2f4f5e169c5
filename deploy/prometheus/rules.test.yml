# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a fault fires at once, keeps the user's labels, links to its rig, and resolves
    interval: 1m
    input_series:
      - series: rigwatch_fault{instance="box:9478", rig="a&b c", camera="left", fault="blurred", site="hq"}
        values: 0 1 0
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
      - {eval_time: 2m, alertname: RigwatchBlurred}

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
