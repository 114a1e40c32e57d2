asyncapi: 3.0.0
info:
  title: exdate
  version: 0.3.0
  description: >
    Adjusts listed options and futures for corporate actions. An event's key is the underlying's ISIN as plain UTF-8,
    placed by Java's default partitioner (murmur2). Input that is keyed or placed otherwise is forwarded.
    Values are Avro, as single objects or in Confluent's framing, each in the oldest version that carries it whole.
    Subscribers must read with isolation.level=read_committed. Topic names may carry a prefix.
defaultContentType: application/avro

channels:
  corporate-actions:
    address: corporate-actions
    description: A corporate action, as its notice gives it.
    messages:
      Action:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./corporate-actions.avsc}
      ActionV2:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./v2/corporate-actions.avsc}
      ActionV3:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./v3/corporate-actions.avsc}
  closing-prices:
    address: closing-prices
    description: A share's close on one market and day.
    messages:
      Close:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./closing-prices.avsc}
  listed-series:
    address: listed-series
    description: One product's series at the end of one day.
    messages:
      Listing:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./listed-series.avsc}
      ListingV2:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./v2/listed-series.avsc}
  adjusted-series:
    address: adjusted-series
    description: One series, before and after.
    messages:
      AdjustedSeries:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./adjusted-series.avsc}
      AdjustedSeriesV2:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./v2/adjusted-series.avsc}
  order-cancellations:
    address: order-cancellations
    description: Cancel a product's orders. Never repeated.
    messages:
      OrderCancellation:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./order-cancellations.avsc}
  product-events:
    address: product-events
    description: New series, a successor, a halt or a redesignation.
    messages:
      ProductEvent:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./product-events.avsc}
      ProductEventV2:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./v2/product-events.avsc}
  adjustments:
    address: adjustments
    description: An action's status, factor, workings and counts.
    messages:
      Adjustment:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./adjustments.avsc}
  dead-letters:
    address: dead-letters
    description: An input that was turned away.
    messages:
      DeadLetter:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./dead-letters.avsc}
  decisions:
    address: decisions
    description: A person accepts an open finding.
    messages:
      Decision:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./v2/decisions.avsc}
  findings:
    address: findings
    description: What a check has found, and what became of it.
    messages:
      Finding:
        traits: [$ref: "#/components/messageTraits/keyedByIsin"]
        payload:
          schemaFormat: application/vnd.apache.avro;version=1.9.0
          schema: {$ref: ./v2/findings.avsc}

operations:
  receiveDecision: {action: receive, channel: {$ref: "#/channels/decisions"}}
  sendFinding: {action: send, channel: {$ref: "#/channels/findings"}}
  receiveAction: {action: receive, channel: {$ref: "#/channels/corporate-actions"}}
  receiveClose: {action: receive, channel: {$ref: "#/channels/closing-prices"}}
  receiveListing: {action: receive, channel: {$ref: "#/channels/listed-series"}}
  sendAdjustedSeries: {action: send, channel: {$ref: "#/channels/adjusted-series"}}
  sendOrderCancellation: {action: send, channel: {$ref: "#/channels/order-cancellations"}}
  sendProductEvent: {action: send, channel: {$ref: "#/channels/product-events"}}
  sendAdjustment: {action: send, channel: {$ref: "#/channels/adjustments"}}
  sendDeadLetter: {action: send, channel: {$ref: "#/channels/dead-letters"}}

components:
  messageTraits:
    keyedByIsin:
      bindings:
        kafka:
          key: {type: string, description: The ISIN. A dead letter has no key if its ISIN could not be read.}
