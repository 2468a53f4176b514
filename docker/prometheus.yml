global:
  scrape_interval: 15s

scrape_configs:
  - job_name: hubline
    static_configs:
      - targets: ["hubline:9411"]
