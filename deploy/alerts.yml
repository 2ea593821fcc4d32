# Example Prometheus rules. They expect the job "pathlet" and a refresh of ten minutes or less.
groups:
  - name: pathlet
    rules:
      - alert: PathletDown
        expr: up{job="pathlet"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: PathletHasNoTable
        expr: pathlet_ready == 0
        for: 30m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has no table to give its routers"

      # This covers every reason. The rules below give some of them a severity of their own.
      - alert: PathletUnhealthy
        expr: pathlet_health_reasons{code!="no-table"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not healthy: {{ $labels.code }}"

      - alert: PathletRefreshOverdue
        expr: pathlet_last_success_age_seconds > 3600
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} last refreshed {{ $value | humanizeDuration }} ago"

      # A replica can poll with success while its upstream stands still.
      - alert: PathletTableStale
        expr: pathlet_table_age_seconds > 7200
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} serves a table {{ $value | humanizeDuration }} old"

      - alert: PathletTrustAnchorGivesNothing
        expr: pathlet_trust_anchor_up == 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "The trust anchor {{ $labels.trust_anchor }} gives nothing"

      - alert: PathletTrustAnchorHasSuccessor
        expr: pathlet_trust_anchor_successor_key == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The trust anchor {{ $labels.trust_anchor }} has announced its next key"

      - alert: PathletVrpsDropped
        expr: pathlet_trust_anchor_vrps < 0.9 * pathlet_trust_anchor_vrps_highest
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.trust_anchor }} has lost over a tenth of its VRPs"

      # Some repositories are broken on any day. Many at once point to a fault on this side.
      - alert: PathletManyRepositoriesFailing
        expr: avg without (repository, protocol) (pathlet_repository_up) < 0.5
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot fetch most repositories"

      - alert: PathletReloadFailed
        expr: pathlet_slurm_ok == 0 or pathlet_reload_ok == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} runs on earlier files than those on disk"

      - alert: PathletLostItsRouters
        expr: pathlet_routers == 0 and max_over_time(pathlet_routers[1d]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "No router is connected to {{ $labels.instance }}"

      # Leave this out if a [[notify]] sends incidents to Alertmanager itself, with all their details.
      - alert: PathletIncident
        expr: pathlet_incidents_open{severity!="info", kind!="cache-unhealthy"} > 0
        annotations:
          summary: "{{ $labels.instance }} has an open incident of the kind {{ $labels.kind }}; pathlet incidents says more"

      - alert: PathletNoticesNotDelivered
        expr: pathlet_notify_ok == 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach its channel {{ $labels.channel }}"

      # These need --bmp or --routes. Before policy, a route that fails may never be used.
      - alert: PathletRoutesFailing
        expr: sum without (distinguisher, peer, peer_as) (pathlet_bgp_routes_failing{rib=~"post-policy|loc-rib|out-post-policy"}) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.router }} has {{ $value }} failing routes in its {{ $labels.rib }} RIB"

      - alert: PathletRoutesPending
        expr: sum without (distinguisher, peer, peer_as, rib) (pathlet_bgp_routes_pending) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} routes of {{ $labels.router }} still wait for a verdict"

      - alert: PathletRoutesMissing
        expr: pathlet_bmp_sessions == 0 or pathlet_route_file_ok == 0 or pathlet_monitor_up == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} lacks the routes of {{ or $labels.router "all routers" }}'

      - alert: PathletHistoryNotRecorded
        expr: pathlet_history_ok == 0 or pathlet_route_history_ok == 0 or pathlet_incidents_ok == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot write its history, its route history or its incidents"

      - alert: PathletNotCompared
        expr: pathlet_compare_ok == 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot compare its table with that of {{ $labels.other }}"
