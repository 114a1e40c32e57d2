import exdate.event.AdjustedSeries;
import exdate.input.*;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.LocalDate;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.*;

/** Sends Danone's rights issue of 2009, and prints the adjusted series. Arguments: the brokers, the topic prefix. */
public class Contract {
    static final String ISIN = "FR0000120644";
    static final LocalDate CUM = LocalDate.of(2009, 5, 29);

    public static void main(String[] args) throws Exception {
        send(args[0], args[1]);
        AdjustedSeries event = receive(args[0], args[1]);
        BigDecimal strike = event.getAfter().getStrike();
        BigDecimal size = event.getAfter().getContractSize();
        System.out.println(event.getFactor() + " " + strike + " " + size + " " + event.getExDate() + " " + event.getRight());
    }

    static void send(String servers, String prefix) throws Exception {
        var terms = Terms.newBuilder().setKind(Kind.RIGHTS_ISSUE)
            .setHeld(decimal("17")).setOffered(decimal("4")).setSubscriptionPrice(decimal("24.73")).build();
        var action = Action.newBuilder().setActionId("danone").setStatus(ActionStatus.CONFIRMED).setIsin(ISIN)
            .setVenue("EUREX").setMarket("XPAR").setCurrency("EUR").setLastCumDate(CUM).setExDate(CUM.plusDays(3))
            .setTerms(terms).setProducts(List.of(Product.newBuilder().setCode("BSN").build())).build();
        var close = Close.newBuilder().setIsin(ISIN).setMarket("XPAR").setDate(CUM)
            .setPrice(decimal("35.15")).setCurrency("EUR").build();
        var series = Series.newBuilder().setSeriesId("BSN-C-36").setExpiry(LocalDate.of(2009, 12, 18))
            .setRight(Right.CALL).setStrike(decimal("36")).setContractSize(decimal("100")).setOpenInterest(25).build();
        var listing = Listing.newBuilder().setIsin(ISIN).setVenue("EUREX").setProduct("BSN").setType(ProductType.OPTION)
            .setDate(CUM).setCurrency("EUR").setSeries(List.of(series)).build();

        Map<String, Object> config = Map.of("bootstrap.servers", servers);
        try (var producer = new KafkaProducer<String, ByteBuffer>(config, new StringSerializer(), new ByteBufferSerializer())) {
            producer.send(new ProducerRecord<>(prefix + "corporate-actions", ISIN, action.toByteBuffer())).get();
            producer.send(new ProducerRecord<>(prefix + "closing-prices", ISIN, close.toByteBuffer())).get();
            producer.send(new ProducerRecord<>(prefix + "listed-series", ISIN, listing.toByteBuffer())).get();
        }
    }

    static AdjustedSeries receive(String servers, String prefix) throws Exception {
        Map<String, Object> config = Map.of("bootstrap.servers", servers, "group.id", prefix + "clearing",
            "isolation.level", "read_committed", "auto.offset.reset", "earliest");
        try (var consumer = new KafkaConsumer<>(config, new StringDeserializer(), new ByteBufferDeserializer())) {
            consumer.subscribe(List.of(prefix + "adjusted-series"));
            return AdjustedSeries.fromByteBuffer(consumer.poll(Duration.ofSeconds(60)).iterator().next().value());
        }
    }

    static BigDecimal decimal(String text) {
        return new BigDecimal(text).setScale(10);
    }
}
