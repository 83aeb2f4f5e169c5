# An example. It serves alerts from the shipped rules and those that the agent posts itself.
route:
  receiver: operators
  # One notification for a rig, however many of its cameras and faults are involved.
  group_by: [rig]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: ['severity = "info"']
      receiver: nobody
    - matchers: ['rig = ""']
      group_by: [alertname]

inhibit_rules:
  # A camera that is down explains its other faults.
  - source_matchers: ['fault = "down"']
    target_matchers: ['fault != "down"', 'rig != ""']
    equal: [instance, rig, camera]
  # It also explains those of its rig as a whole. The faults of its neighbours still get through.
  - source_matchers: ['fault = "down"']
    target_matchers: ['camera = ""', 'rig != ""']
    equal: [instance, rig]

receivers:
  - name: operators
    # Put yours here. Until then, alerts show only on Alertmanager's own page.
    # webhook_configs:
    #   - url: https://hooks.example/rigwatch
  - name: nobody
