# Written by `make generate`. Do not edit.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: rigwatch
  labels:
    app.kubernetes.io/name: rigwatch
spec:
  groups:
  - name: rigwatch-faults
    rules:
    - alert: RigwatchDown
      expr: rigwatch_fault{fault="down"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: No picture is arriving'
        runbook: Check the camera's power, network and password. The rig's page gives the last error.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchFrozen
      expr: rigwatch_fault{fault="frozen"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is frozen'
        runbook: Restart the camera, or the encoder or relay that repeats its last picture.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchBlank
      expr: rigwatch_fault{fault="blank"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is blank'
        runbook: Check the lens cap, the cable from camera to encoder, and any privacy mode.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchDark
      expr: rigwatch_fault{fault="dark"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is too dark'
        runbook: Check the lighting, the infrared lamp, and the camera's exposure and iris.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchOverexposed
      expr: rigwatch_fault{fault="overexposed"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is washed out'
        runbook: Look for a light that shines into the lens, and check the exposure and iris.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchBlurred
      expr: rigwatch_fault{fault="blurred"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is blurred'
        runbook: Clean the lens or dome, then refocus.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchObstructed
      expr: rigwatch_fault{fault="obstructed"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The view is covered'
        runbook: Remove what covers the view. If it is there to stay, accept the view.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchHazy
      expr: rigwatch_fault{fault="hazy"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: Something on the window veils the picture'
        runbook: Wipe mist, dirt, drops or webs off the window. At night, shade it from the infrared lamp.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchNoisy
      expr: rigwatch_fault{fault="noisy"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is noisy'
        runbook: Add light or limit the gain. On an analogue link, check the cable and its earthing.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchBlocky
      expr: rigwatch_fault{fault="blocky"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is starved of bits'
        runbook: Raise the encoder's bit rate, or find what made it fall back.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchColorShift
      expr: rigwatch_fault{fault="color_shift"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The colours are off'
        runbook: Switch between day and night mode to free the infrared filter, and check the white balance.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchCorrupt
      expr: rigwatch_fault{fault="corrupt"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The stream is damaged'
        runbook: Look for packet loss between camera and agent. Prefer TCP to UDP.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchLowFps
      expr: rigwatch_fault{fault="low_fps"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The frame rate has dropped'
        runbook: Check the camera's load, its slow-shutter setting and the link's bandwidth.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchUnstable
      expr: rigwatch_fault{fault="unstable"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture keeps flipping'
        runbook: Lock the focus or the day and night mode, or lengthen its switching delay. Check the lamps.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchDelayed
      expr: rigwatch_fault{fault="delayed"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is falling behind'
        runbook: Lower the bit rate or free the link, and restart any relay. If it returns, check the timestamps.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchMoved
      expr: rigwatch_fault{fault="moved"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The camera has moved'
        runbook: Aim the camera as in the normal picture. If the move was meant, accept the view.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchShaky
      expr: rigwatch_fault{fault="shaky"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The camera is shaking'
        runbook: Tighten the mount, or damp it against wind and machinery.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchTilted
      expr: rigwatch_fault{fault="tilted"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The camera is tilted'
        runbook: Level the camera on its mount.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchSheared
      expr: rigwatch_fault{fault="sheared"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture is sheared'
        runbook: Check the stabiliser and the rolling-shutter correction.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchMisaligned
      expr: rigwatch_fault{fault="misaligned"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: A camera is out of line with its rig'
        runbook: Re-aim the camera that is named. If the rig was recalibrated, accept the view.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchMismatched
      expr: rigwatch_fault{fault="mismatched"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: A camera does not match its rig'
        runbook: Give all cameras the same exposure and white balance.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchOutOfSync
      expr: rigwatch_fault{fault="out_of_sync"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: A camera is out of step with its rig'
        runbook: Check the genlock or trigger, and the buffering on that camera's path.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchEyesSwapped
      expr: rigwatch_fault{fault="eyes_swapped"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: Left and right are exchanged'
        runbook: Exchange the two inputs, or the order in which they are packed.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchNoDepth
      expr: rigwatch_fault{fault="no_depth"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: Both eyes show the same picture'
        runbook: 'Check the routing: one camera is feeding both eyes.'
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchSeam
      expr: rigwatch_fault{fault="seam"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: A join shows in the panorama'
        runbook: Recalibrate the stitcher.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
    - alert: RigwatchDegraded
      expr: rigwatch_fault{fault="degraded"} == 1 unless on (job, instance, rig) rigwatch_snoozed == 1 unless on (job, instance, rig, fault) rigwatch_muted
      keep_firing_for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The stream is much worse than its reference'
        runbook: Check the bit rate and load of the encoders between the reference and this stream.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
  - name: rigwatch-agent
    rules:
    - alert: RigwatchAgentDown
      expr: up == 0 and on (job, instance) (up{job=~".*rigwatch.*"} or last_over_time(rigwatch_build_info[1d]))
      for: 1m
      labels:
        severity: critical
      annotations:
        summary: The agent at {{ $labels.instance }} does not answer
        runbook: Its cameras are not being watched. Check the service, its log and the network from Prometheus.
    - alert: RigwatchAgentMissing
      expr: absent(rigwatch_build_info) unless on () ALERTS{alertname="RigwatchAgentDown"}
      for: 5m
      labels:
        severity: critical
      annotations:
        summary: Prometheus scrapes no rigwatch agent
        runbook: No camera is being watched. Check that the agent runs and that Prometheus lists it as a target.
    - alert: RigwatchShardMissing
      expr: max by (job) (rigwatch_shards) - count by (job) (count by (job, index) (rigwatch_shards)) > 0 unless on (job) ALERTS{alertname="RigwatchAgentDown"}
      for: 5m
      labels:
        severity: critical
      annotations:
        summary: 'Shards of {{ $labels.job }} that are not running: {{ $value }}'
        runbook: Their cameras are not being watched. `rigwatch_shards` lists those that run. Check for a pod that is pending or gone, and that `replicas` equals the N of `--shard`.
    - alert: RigwatchAgentOverloaded
      expr: count by (job, instance) (rigwatch_overloaded == 1)
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: The agent at {{ $labels.instance }} is short of CPU
        runbook: Faults are found later. Give it more cores, watch smaller streams, lower `rate`, or add a shard.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/'
    - alert: RigwatchWorkersRestarting
      expr: increase(rigwatch_worker_restarts_total[30m]) > 3
      labels:
        severity: warning
      annotations:
        summary: The agent at {{ $labels.instance }} keeps replacing workers
        runbook: Its log says why. Check for a memory limit, and for a stream that crashes the decoder.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/'
    - alert: RigwatchReloadFailed
      expr: rigwatch_config_last_reload_successful == 0
      for: 5m
      labels:
        severity: warning
      annotations:
        summary: The agent at {{ $labels.instance }} refused its new config
        runbook: The old config is still in use, but a restart would fail. Run `rigwatch check` on the file.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/'
    - alert: RigwatchStateNotStored
      expr: increase(rigwatch_state_errors_total[30m]) > 0
      labels:
        severity: warning
      annotations:
        summary: The agent at {{ $labels.instance }} cannot read or write its state
        runbook: Baselines may not survive a restart. Check the space and the permissions of `state_dir`.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/'
    - alert: RigwatchNotMeasurable
      expr: rigwatch_measurable == 0 unless on (job, instance, rig) rigwatch_fault == 1 unless on (job, instance, rig) rigwatch_snoozed == 1
      for: 1h
      keep_firing_for: 2m
      labels:
        severity: info
      annotations:
        summary: '{{ $labels.rig }}{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}: The picture cannot be judged'
        runbook: Some faults would go unseen. The rig's page says why, such as fog or a bare wall.
        rig_url: '{{ with printf "rigwatch_build_info{instance=%q,external_url!=''''}" $labels.instance | query }}{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/?rig={{ $labels.rig | urlquery }}'
