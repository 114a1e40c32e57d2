import exdate.event.AdjustedSeries;
import exdate.event.SeriesTerms;
import exdate.input.*;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.LocalDate;
import java.util.*;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.kstream.*;
import org.apache.kafka.streams.processor.api.*;
import org.apache.kafka.streams.state.*;

/**
 * The job on Kafka Streams, for special dividends on Eurex options.
 * Arguments: brokers, topic prefix, commit interval in ms, state folder, threads.
 */
public class Streams {
    public static void main(String[] args) {
        String prefix = args[1];
        var builder = new StreamsBuilder();
        builder.addStateStore(
            Stores.keyValueStoreBuilder(Stores.persistentKeyValueStore("inputs"), Serdes.String(), Serdes.ByteArray()));
        var topics = List.of(prefix + "corporate-actions", prefix + "closing-prices", prefix + "listed-series");
        builder.stream(topics, Consumed.with(Serdes.String(), Serdes.ByteArray()))
            .processValues(Join::new, "inputs")
            .to(prefix + "adjusted-series", Produced.with(Serdes.String(), Serdes.ByteArray()));

        var config = new Properties();
        config.put("bootstrap.servers", args[0]);
        config.put("application.id", prefix + "exdate");
        config.put("processing.guarantee", "exactly_once_v2");
        config.put("commit.interval.ms", args[2]);
        config.put("state.dir", args[3]);
        config.put("num.stream.threads", args[4]);
        config.put("poll.ms", "10");
        config.put("transaction.timeout.ms", "60000");
        config.put("producer.compression.type", "lz4");
        config.put("producer.batch.size", "262144");
        config.put("producer.linger.ms", "5");
        new KafkaStreams(builder.build(), config).start();
    }

    static class Join extends ContextualFixedKeyProcessor<String, byte[], byte[]> {
        @Override
        public void process(FixedKeyRecord<String, byte[]> record) {
            try {
                join(record, context().recordMetadata().orElseThrow().topic(), context().getStateStore("inputs"));
            } catch (IOException error) {
                throw new UncheckedIOException(error);
            }
        }

        void join(FixedKeyRecord<String, byte[]> record, String topic, KeyValueStore<String, byte[]> store) throws IOException {
            Action action = topic.endsWith("actions") ? Action.getDecoder().decode(record.value()) : null;
            Close close = topic.endsWith("prices") ? Close.getDecoder().decode(record.value()) : null;
            Listing listing = topic.endsWith("series") ? Listing.getDecoder().decode(record.value()) : null;
            LocalDate day = action != null ? action.getLastCumDate() : close != null ? close.getDate() : listing.getDate();
            String key = record.key() + "/" + day + "/";
            store.put(key + (action != null ? "action" : close != null ? "close" : "listing"), record.value());

            byte[] a, c, l;
            if ((a = store.get(key + "action")) == null || (c = store.get(key + "close")) == null
                || (l = store.get(key + "listing")) == null) {
                return;
            }
            action = action != null ? action : Action.getDecoder().decode(a);
            close = close != null ? close : Close.getDecoder().decode(c);
            listing = listing != null ? listing : Listing.getDecoder().decode(l);
            BigDecimal price = close.getPrice();
            BigDecimal factor = price.subtract(action.getTerms().getAmount()).divide(price, 8, RoundingMode.HALF_UP);
            for (Series series : listing.getSeries()) {
                context().forward(record.withValue(adjust(action, listing, series, factor).toByteBuffer().array()));
            }
        }
    }

    static AdjustedSeries adjust(Action action, Listing listing, Series series, BigDecimal factor) {
        String isin = action.getIsin(), id = series.getSeriesId();
        var strike = series.getStrike().multiply(factor).setScale(listing.getStrikeDecimals(), RoundingMode.HALF_UP);
        var size = series.getContractSize().divide(factor, 4, RoundingMode.HALF_UP);
        var whole = size.setScale(0, RoundingMode.DOWN);
        return new AdjustedSeries(
            isin + "/series/" + action.getActionId() + "/" + listing.getProduct() + "/" + id + "/1",
            action.getActionId(), isin, action.getVenue(), listing.getProduct(), listing.getCurrency(),
            action.getSequence(), factor, action.getExDate(), false, 1, series.getExpiry(),
            exdate.event.Right.valueOf(series.getRight().name()), series.getFlex(),
            new SeriesTerms(id, series.getSeriesIsin(), isin, series.getVersion(), series.getStrike(),
                series.getContractSize(), series.getSettlementPrice()),
            new SeriesTerms(id, series.getSeriesIsin(), isin, series.getVersion() + 1, strike, size, null),
            size, whole, size.subtract(whole), series.getVersion() >= 1, null);
    }
}
