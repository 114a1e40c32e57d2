import exdate.event.*;
import java.io.File;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.*;
import org.apache.avro.Schema;
import org.apache.avro.message.BinaryMessageDecoder;
import org.apache.avro.message.SchemaStore;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/**
 * Reads all that exdate has published, and prints the final terms of each series whose actions are complete.
 * Arguments: the brokers, the topic prefix, and the files of any schema versions older than the generated classes.
 */
public class Subscriber {
    record Action(String isin, String id) {}

    record Series(String isin, String product, String id) {}

    final Map<Action, Adjustment> adjustments = new HashMap<>();
    final Map<Action, List<AdjustedSeries>> seriesEvents = new HashMap<>();
    final Map<String, Integer> counts = new TreeMap<>();
    final Map<String, BinaryMessageDecoder<?>> decoders;

    Subscriber(SchemaStore older) {
        decoders = Map.of(
            "adjustments", Adjustment.createDecoder(older),
            "adjusted-series", AdjustedSeries.createDecoder(older),
            "order-cancellations", OrderCancellation.createDecoder(older),
            "product-events", ProductEvent.createDecoder(older),
            "dead-letters", DeadLetter.createDecoder(older));
    }

    public static void main(String[] args) throws IOException {
        var older = new SchemaStore.Cache();
        for (String file : Arrays.copyOfRange(args, 2, args.length)) {
            older.addSchema(new Schema.Parser().parse(new File(file)));
        }
        var subscriber = new Subscriber(older);
        subscriber.readToTheEnd(args[0], args[1]);
        System.out.println(subscriber.counts);
        subscriber.finalTerms().forEach((series, terms) -> System.out.println(String.join(" ",
            series.isin(), series.product(), series.id(), plain(terms.getStrike()), plain(terms.getContractSize()))));
    }

    void readToTheEnd(String servers, String prefix) throws IOException {
        Map<String, Object> config = Map.of("bootstrap.servers", servers, "isolation.level", "read_committed");
        try (var consumer = new KafkaConsumer<>(config, new StringDeserializer(), new ByteBufferDeserializer())) {
            var partitions = decoders.keySet().stream().flatMap(topic -> consumer.partitionsFor(prefix + topic).stream())
                .map(found -> new TopicPartition(found.topic(), found.partition())).toList();
            consumer.assign(partitions);
            consumer.seekToBeginning(partitions);
            var ends = consumer.endOffsets(partitions);
            while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
                for (var record : consumer.poll(Duration.ofMillis(100))) {
                    String topic = record.topic().substring(prefix.length());
                    counts.merge(topic, 1, Integer::sum);
                    take(decoders.get(topic).decode(record.value()));
                }
            }
        }
    }

    void take(Object event) {
        if (event instanceof Adjustment adjustment) {
            adjustments.merge(new Action(adjustment.getIsin(), adjustment.getActionId()), adjustment,
                (one, other) -> one.getRevision() > other.getRevision() ? one : other);
        } else if (event instanceof AdjustedSeries series) {
            seriesEvents.computeIfAbsent(new Action(series.getIsin(), series.getActionId()), key -> new ArrayList<>()).add(series);
        }
    }

    /** Topics are not in step, so an action is complete only once it has as many series events as it counts. */
    boolean isComplete(Action action) {
        var adjustment = adjustments.get(action);
        return adjustment != null
            && adjustment.getProducts().stream().mapToLong(ProductSummary::getSeriesEvents).sum() == seriesEvents.get(action).size();
    }

    /** The last event to arrive is not the last word: of two actions on one day, the first may be corrected alone. */
    Map<Series, SeriesTerms> finalTerms() {
        var unfinished = seriesEvents.keySet().stream().filter(action -> !isComplete(action)).map(Action::isin).toList();
        var standing = new ArrayList<AdjustedSeries>();
        for (var events : seriesEvents.values()) {
            var latest = new HashMap<Series, AdjustedSeries>();
            events.forEach(event -> latest.merge(key(event, event.getBefore()), event,
                (one, other) -> one.getRevision() > other.getRevision() ? one : other));
            latest.values().stream().filter(e -> !e.getReversed() && !unfinished.contains(e.getIsin())).forEach(standing::add);
        }
        standing.sort(Comparator.comparing(AdjustedSeries::getExDate).thenComparing(AdjustedSeries::getSequence));
        var terms = new HashMap<Series, SeriesTerms>();
        for (var event : standing) {
            terms.remove(key(event, event.getBefore())); // the id may change on the way
            terms.put(key(event, event.getAfter()), event.getAfter());
        }
        return terms;
    }

    static Series key(AdjustedSeries event, SeriesTerms terms) {
        return new Series(event.getIsin(), event.getProduct(), terms.getSeriesId());
    }

    static String plain(BigDecimal number) {
        return number == null ? "-" : number.stripTrailingZeros().toPlainString();
    }
}
