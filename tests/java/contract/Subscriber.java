import exdate.event.*;
import java.io.File;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.LocalDate;
import java.util.*;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.message.BinaryMessageDecoder;
import org.apache.avro.message.SchemaStore;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/**
 * Reads all that exdate has published, and prints each series whose actions are complete, under its last name.
 * Arguments: the brokers, the topic prefix, and the files of any schema versions older than the generated classes.
 */
public class Subscriber {
    record Action(String isin, String id) {}

    /** What a series is called at some time. An action can change all of it but the venue. */
    record Name(String venue, String isin, String product, String id) {}

    /** A product on one day. All that day's events name it as it was listed, even once the first has renamed it. */
    record ProductDay(String venue, String isin, String product, LocalDate exDate) {}

    record Row(Name name, SeriesTerms terms) {}

    record Turn(LocalDate exDate, int sequence, String isin, String actionId) {
        static final Comparator<Turn> ORDER = Comparator.comparing(Turn::exDate)
            .thenComparing(Turn::sequence).thenComparing(Turn::isin).thenComparing(Turn::actionId);

        static Turn of(AdjustedSeries event) {
            return new Turn(event.getExDate(), event.getSequence(), event.getIsin(), event.getActionId());
        }
    }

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
        for (var row : subscriber.book().rows.values()) {
            System.out.println(String.join(" ", row.name().isin(), row.name().product(), row.name().id(),
                plain(row.terms().getStrike()), plain(row.terms().getContractSize())));
        }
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

    /** The highest revision of each of an action's series, unless it is reversed. */
    static List<AdjustedSeries> standing(List<AdjustedSeries> events) {
        var latest = new HashMap<List<String>, AdjustedSeries>();
        events.forEach(event -> latest.merge(List.of(event.getProduct(), event.getBefore().getSeriesId()), event,
            (one, other) -> one.getRevision() > other.getRevision() ? one : other));
        return latest.values().stream().filter(event -> !event.getReversed()).toList();
    }

    /** Actions apply in the order of their days, not of their arrival, so a late revision never sets a series back. */
    Book book() {
        var unfinished = seriesEvents.keySet().stream().filter(action -> !isComplete(action)).map(Action::isin).toList();
        var turns = new TreeMap<Turn, List<AdjustedSeries>>(Turn.ORDER);
        var standing = new HashSet<String>();
        seriesEvents.forEach((action, events) -> {
            if (!unfinished.contains(action.isin())) {
                events.forEach(event -> turns.computeIfAbsent(Turn.of(event), turn -> new ArrayList<>()).add(event));
                standing(events).forEach(event -> standing.add(event.getEventId()));
            }
        });
        var book = new Book();
        turns.values().forEach(events -> book.apply(events, event -> standing.contains(event.getEventId())));
        return book;
    }

    static class Book {
        final Map<Integer, Row> rows = new HashMap<>();
        final Map<Name, Integer> numbers = new HashMap<>();
        final Map<ProductDay, String> codes = new HashMap<>();
        final Map<ProductDay, Set<String>> codesEverGiven = new HashMap<>();
        int count;

        /** One action's events, in all their revisions: a later action may use a name that has since been taken back. */
        void apply(List<AdjustedSeries> events, Predicate<AdjustedSeries> stands) {
            var found = new IdentityHashMap<AdjustedSeries, Integer>();
            for (var event : events) {
                var names = names(event, event.getBefore(), code(event));
                found.put(event, names.stream().map(numbers::get).filter(number -> number != null).findFirst()
                    .orElseGet(() -> numbers.computeIfAbsent(names.get(0), name -> count++)));
            }
            var standing = events.stream().filter(stands).toList();
            // All leave their old names before any takes its new one: an id can pass from one series to another.
            standing.forEach(event -> names(event, event.getBefore(), code(event)).forEach(numbers::remove));
            standing.forEach(event -> newCode(event).ifPresent(code -> codes.put(day(event), code)));
            for (var event : standing) {
                names(event, event.getAfter(), code(event)).forEach(name -> numbers.put(name, found.get(event)));
                rows.put(found.get(event), new Row(name(event, event.getAfter(), code(event)), event.getAfter()));
            }
            for (var event : events) {
                var given = codesEverGiven.computeIfAbsent(day(event), day -> new HashSet<>());
                newCode(event).ifPresent(given::add);
                for (var code : Stream.concat(given.stream(), Stream.of(code(event))).toList()) {
                    names(event, event.getAfter(), code).forEach(name -> numbers.putIfAbsent(name, found.get(event)));
                }
            }
        }

        String code(AdjustedSeries event) {
            return codes.getOrDefault(day(event), event.getProduct());
        }

        /** The surest first. A venue may rename a series after its new strike, so its terms count for more than its id. */
        static List<Name> names(AdjustedSeries event, SeriesTerms terms, String code) {
            var name = name(event, terms, code);
            var figures = String.join(" ", "" + event.getExpiry(), "" + event.getRight(), plain(terms.getStrike()), plain(terms.getContractSize()));
            return List.of(new Name(name.venue(), name.isin(), code, name.id() + " " + figures),
                new Name(name.venue(), name.isin(), code, figures), name);
        }

        static Name name(AdjustedSeries event, SeriesTerms terms, String code) {
            return new Name(event.getVenue(), terms.getUnderlyingIsin(), code, terms.getSeriesId());
        }

        static ProductDay day(AdjustedSeries event) {
            return new ProductDay(event.getVenue(), event.getIsin(), event.getProduct(), event.getExDate());
        }

        /** Classes generated from version 1 lack the field. */
        static Optional<String> newCode(AdjustedSeries event) {
            return Optional.ofNullable(event.hasField("new_code") ? event.get("new_code") : null).map(Object::toString);
        }
    }

    static String plain(BigDecimal number) {
        return number == null ? "-" : number.stripTrailingZeros().toPlainString();
    }
}
