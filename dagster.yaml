# For `dagster dev` from this folder. `dayclear ui` writes its own inside the market.
telemetry:
  enabled: false
nux:
  enabled: false
