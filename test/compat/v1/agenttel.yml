agents: [agent.mjs]
ignore-hosts: [logs.internal]
diff: { ignore: [metadata.request_id], severity: { header: notice } }
redact: { paths: [customer.name], patterns: ['ORD-\d{6}'], allow: [help@shop.test] }
prices: { house-model: { input: 1, output: 2 } }
replay: { workers: 1, timeout: 120, safe-to-repeat: [stock] }
topology: { team: shop, tier: standard }
deployment: { version: "1.0.0" }
