# Fleet views. They need only qmond's basic metrics. An overloaded link has no
# delay to export, so it is ranked as infinite. A link without figures is in no
# ranking: fleet:qmond_links:count shows how many those are.
groups:
  - name: qmond-fleet
    rules:
      # Each link's worst target, as delay over limit: above 1 it is missed.
      - record: link:qmond_target_delay_ratio:max
        expr: |
          max without (target) (
            qmond_target_delay_seconds / ignoring (method, percentile) qmond_target_limit_seconds
            or (qmond_target_met == 0 unless qmond_target_delay_seconds) + Inf
          )

      - record: link:qmond_target_headroom_ratio:min
        expr: min without (target) (qmond_target_headroom_ratio)

      - record: fleet:qmond_target_delay_ratio:top20
        expr: topk(20, link:qmond_target_delay_ratio:max)

      - record: fleet:qmond_target_headroom_ratio:bottom20
        expr: bottomk(20, link:qmond_target_headroom_ratio:min)

      # The longest predicted p99.9, whether or not a link has a target.
      - record: fleet:qmond_delay_seconds:top20
        expr: |
          topk(20, max without (method, percentile, state) (
            qmond_delay_seconds{method="product", percentile="99.9"}
            or (qmond_link_state{state="overloaded"} == 1) * Inf
          ))

      - record: fleet:qmond_links:count
        expr: sum by (state) (qmond_link_state)
