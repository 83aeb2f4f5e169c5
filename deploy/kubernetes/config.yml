# All pods read the whole list, and each watches its share. Variables come from the Secret `rigwatch`.
workers: 2  # as many as the cores that a pod requests
rigs:
  - name: lobby
    source: rtsp://viewer:${LOBBY_PASSWORD}@lobby.example/stream1
