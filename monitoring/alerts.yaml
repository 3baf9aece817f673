# compose.yaml takes all below `spec:` as a rules file, so nothing may follow it.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: homegrove
spec:
  groups:
    - name: homegrove
      # With a scrape every 15 s, a trouble raises its alert within half a minute.
      interval: 10s
      rules:
        - alert: HomegroveNoWorker
          expr: |
            group by (namespace) (up{job=~"homegrove-(worker|gateway)"})
              unless on (namespace) homegrove_ready{job="homegrove-worker"} == 1
            or absent(up{job=~"homegrove-(worker|gateway)"})
          for: 3m
          labels: {severity: critical}
          annotations:
            summary: No worker is ready, so no search is answered.
            description: >-
              Read a worker's log: it names a broker that it cannot reach, a refused password or a
              bad city file. A 404 for the city means that the first ingest job has not ended. If the
              workers are ready, Prometheus cannot reach them; check the network policy.

        - alert: HomegroveNoGateway
          expr: |
            group by (namespace) (up{job=~"homegrove-(worker|gateway)"})
              unless on (namespace) homegrove_ready{job="homegrove-gateway"} == 1
          for: 3m
          labels: {severity: critical}
          annotations:
            summary: No gateway is ready, so the map page and the HTTP API are down.
            description: >-
              Read a gateway's log. It waits for the broker, and for the topics that the first
              worker makes. Clients that use Kafka directly are not affected.

        - alert: HomegroveBrokerDown
          expr: min by (namespace) (homegrove_broker_up) == 0
          labels: {severity: critical}
          annotations:
            summary: A server cannot reach Kafka.
            description: >-
              Its log names the cause: the address, TLS or the sign-in. Nothing is lost, and it goes
              on by itself when the broker is back. Do not restart it.

        - alert: HomegroveTrouble
          expr: max by (namespace, cause) (homegrove_trouble{cause!="broker"}) == 1
          labels: {severity: warning}
          annotations:
            summary: Something keeps a server from its job.
            description: >-
              Find the log lines whose code is this alert's cause. They name the topic, the group or
              the right. The server goes on by itself once that is mended.

        - alert: HomegroveSearchesFailing
          expr: |
            sum by (namespace) (
              rate(homegrove_gateway_requests_total{route="/v1/search", status=~"429|5.."}[5m])
              or rate(homegrove_gateway_searches_abandoned_total[5m]))
            / sum by (namespace) (rate(homegrove_gateway_requests_total{route="/v1/search"}[5m]))
            > 0.05
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: More than 5% of HTTP searches fail through no fault of the caller.
            description: >-
              See the dashboard's HTTP statuses. 429 and 504 with consumer lag mean too few workers:
              add some. 504 without lag, or 503, points at the broker. For 500, look up the code in
              the workers' log. 499 is a caller who hung up, and counts after a wait of over 1 s.

        # What a new worker counts before its first scrape shows no increase, hence the `or`.
        - alert: HomegroveInternalErrors
          expr: |
            sum by (namespace) (
              increase(homegrove_request_errors_total{code="internal_error"}[10m]) > 0
              or homegrove_request_errors_total{code="internal_error"} > 0
                and ignoring (code) time() - process_start_time_seconds < 600)
          labels: {severity: warning}
          annotations:
            summary: A search has crashed in a worker.
            description: >-
              This is a bug; other requests are still answered. Find "A request failed" in the
              workers' log, and report its traceback with the request of that request_id. If it
              began with a release, roll back.

        - alert: HomegroveSlowReplies
          expr: |
            histogram_quantile(0.95, sum by (namespace, le) (
              rate(homegrove_request_to_reply_seconds_bucket[5m]))) > 2.5
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: More than 5% of replies take over 2.5 seconds.
            description: >-
              If solve time is high too, requests are heavy: lower HOMEGROVE_MAX_BUDGET, or raise
              HOMEGROVE_CACHE_MB if cache hits are low. If not, requests are queueing: add workers.
              The time starts at the request's timestamp, so a sender's slow clock also shows here.

        - alert: HomegroveBacklog
          expr: sum by (namespace, topic) (homegrove_consumer_lag) > 1000
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Over 1,000 messages have been waiting for ten minutes.
            description: >-
              On the request topic, add workers; at one worker a partition, add partitions first.
              On a topic of traffic or listings, slow the sender instead. If the log says that a
              topic "refuses a record", mend that topic's permissions or size limit.

        - alert: HomegroveTrafficStale
          expr: |
            time() - (max by (namespace) (homegrove_traffic_observed_timestamp_seconds) > 0)
            > 6 * 3600
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: The newest traffic observation is over six hours old.
            description: >-
              Searches still work, on old counts. Check that the sender runs, and whether its updates
              are rejected. A city that never had live traffic does not raise this; silence it for
              one that is fed less often.

        - alert: HomegroveTrafficLapsed
          expr: |
            max by (namespace) (homegrove_traffic_unplaced)
            > max by (namespace) (homegrove_traffic_unplaced offset 30m)
          labels: {severity: warning}
          annotations:
            summary: The new city file lacks the ids of some closures or counts that are in force.
            description: >-
              They have no effect, so routes may use closed streets. The workers' log says how many
              and names one. Send them again under the new file's ids, or put the old file back.

        - alert: HomegroveTrafficRejected
          expr: |
            sum by (namespace) (rate(homegrove_traffic_updates_total{outcome="rejected"}[15m]))
            / sum by (namespace) (rate(homegrove_traffic_updates_total[15m])) > 0.1
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: More than 10% of traffic updates are rejected.
            description: >-
              Each is on the dead-letter topic with its reason. unknown_junction and unknown_segment
              mean that the sender's ids are not those of this city file; future_time, that its clock
              or UTC offset is wrong.

        - alert: HomegroveListingsRejected
          expr: |
            sum by (namespace) (rate(homegrove_listing_updates_total{outcome="rejected"}[15m]))
            / sum by (namespace) (rate(homegrove_listing_updates_total[15m])) > 0.1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: More than 10% of listings are rejected.
            description: >-
              Each is on the dead-letter topic with its reason. outside_city means another city's
              listings, or lat and lon swapped; unknown_address, that the city file lacks the
              address; future_time, that the sender's clock or UTC offset is wrong.

        # The `or` is for a new worker, as in HomegroveInternalErrors.
        - alert: HomegroveFull
          expr: |
            sum by (namespace, reason) (
              increase(homegrove_dead_letters_total{reason=~"too_many_(listings|watches)"}[15m]) > 0
              or homegrove_dead_letters_total{reason=~"too_many_(listings|watches)"} > 0
                and ignoring (reason) time() - process_start_time_seconds < 900)
          labels: {severity: warning}
          annotations:
            summary: Workers refuse new listings or watches, since they hold all that they may.
            description: >-
              Look for a sender that never removes any and sets no expires_at. Otherwise raise
              HOMEGROVE_MAX_LISTINGS or HOMEGROVE_MAX_WATCHES, and the workers' memory with it.
              What was refused must be sent again.

        - alert: HomegroveWatchesBehind
          expr: |
            max by (namespace) (homegrove_watch_lag_seconds) > 60
            or max by (namespace) (homegrove_costly_watch_lag_seconds) > 900
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Watches hear of listings more than a minute late, or costly ones 15 minutes.
            description: >-
              If the log says that the topic "refuses a match", mend its permissions. Otherwise
              add workers, up to the partitions of the watches' topic. A large export or a long
              review, which the dashboard shows, passes by itself.

        - alert: HomegroveWatchesUnheld
          expr: |
            max by (namespace) (homegrove_watches)
            - sum by (namespace) (homegrove_watches_held) > 0
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Some watches have no worker, and so get no matches.
            description: >-
              Read the workers' log for the group of watchers: one of them may not have joined it.
              This also fires if Prometheus does not scrape every worker.

        - alert: HomegroveWatchesFailing
          expr: |
            sum by (namespace) (homegrove_watches_failing)
            / sum by (namespace) (homegrove_watches_held) > 0.05
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: The searches of more than 5% of the watches end in an error.
            description: >-
              Most likely a new city file lacks a kind, addresses or the timetable; the workers' log
              has the error. Put the earlier file back, or build it again with what is missing.

        - alert: HomegroveWatchesTurnedAway
          expr: |
            sum by (namespace) (rate(
              homegrove_gateway_requests_total{route=~"/v1/watches.*", status=~"429|5.."}[15m]))
            / sum by (namespace) (
              rate(homegrove_gateway_requests_total{route=~"/v1/watches.*"}[15m])) > 0.2
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: More than 20% of HTTP requests for watches get 429 or 5xx.
            description: >-
              With 429, compare homegrove_gateway_watches with HOMEGROVE_MAX_WEB_WATCHES. Behind a
              proxy, set HOMEGROVE_PROXIES, or all callers count as one. 503 means a missing topic
              or ACL, which the gateway's log names.

        - alert: HomegroveRepliesUndeliverable
          expr: |
            sum by (namespace) (rate(homegrove_dead_letters_total{
              reason=~"missing_id|invalid_reply_topic|reply_refused|reply_too_large"}[5m])) > 0
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Requests keep arriving whose replies cannot be delivered.
            description: >-
              Read the dead-letter topic to find the sender. A request needs an id, a key or a
              correlation header. A reply topic must exist, start with HOMEGROVE_REPLY_PREFIX and be
              writable by the workers. A tombstone of a listing or a watch needs its key.

        - alert: HomegroveCityFileRefused
          expr: max by (namespace) (homegrove_city_file_refused) == 1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: The city file cannot be loaded or fetched, so an older city is served, or none.
            description: >-
              Restart nothing, since a new process cannot start without the file. The log says
              whether it is out of reach, missing, damaged or of a newer format. For the last three,
              run the ingest job again, with the same release as the servers.

        - alert: HomegroveCitiesDiffer
          expr: count by (namespace) (group by (namespace, city) (homegrove_city_info)) > 1
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Servers disagree about the city, so one request can get different answers.
            description: >-
              Query homegrove_city_info for the odd one out. Its HOMEGROVE_CITY is stale, or is not
              that of the others: check the URL or the mount.

        - alert: HomegroveRestarting
          expr: changes(process_start_time_seconds{job=~"homegrove-(worker|gateway)"}[30m]) > 2
          labels: {severity: warning}
          annotations:
            summary: A server has restarted three times in half an hour.
            description: >-
              If it was killed for memory, raise its limit or lower HOMEGROVE_CACHE_MB: a larger city
              needs more, and so do more listings and watches. Otherwise read the end of the
              previous container's log, and the pod's events for a failed /healthz.
