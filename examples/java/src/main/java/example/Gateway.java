package example;

import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Predicate;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData.EnumSymbol;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.generic.GenericRecordBuilder;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Submits two synthetic bids, waits for the answer, then waits for the auction and prints its allocations. */
public record Gateway(String broker, String prefix, String region, Messages messages, Signer signer) {
  private static final String BSP = "Fjällkraft";

  public static void main(String[] args) throws Exception {
    if (args.length != 6) {
      throw new IllegalArgumentException("Give BROKER TOPIC_PREFIX REGION AUCTION_ID ZONE START.");
    }
    var messages = new Messages(Path.of(System.getProperty("schemas", "../../schemas/avro")));
    String keyFile = System.getProperty("key");
    Signer signer = keyFile == null ? null : Signer.of(Path.of(keyFile), System.getProperty("publicKey"));
    new Gateway(args[0], args[1], args[2], messages, signer).takePart(args[3], args[4], Instant.parse(args[5]));
  }

  void takePart(String auctionId, String zone, Instant start) throws Exception {
    // To try again after an error, send the same id and content: a repeat changes nothing.
    String messageId = UUID.randomUUID().toString();
    var bids = List.of(bid("hydro-1", zone, start, 40, "4.35"), bid("hydro-2", zone, start, 50, "12.80"));
    int partition = send(new GenericRecordBuilder(messages.schema("BidSubmission"))
        .set("message_id", messageId)
        .set("region", region)
        .set("auction_id", auctionId)
        .set("bsp", BSP)
        .set("document_id", "example")
        .set("revision", 1L)
        .set("bids", bids)
        .build());

    var answer = await("acknowledgements", partition, message -> has(message, "caused_by", messageId));
    if (!(Boolean) answer.get("accepted")) {
      throw new IllegalStateException("Rejected: " + answer.get("reasons"));
    }
    System.out.println("accepted");

    var result = await("publications", partition, message ->
        message.getSchema().getName().equals("ResultPublication") && has(message, "auction_id", auctionId));
    for (Object item : (List<?>) result.get("allocations")) {
      var row = (GenericRecord) item;
      System.out.printf("%s %s to %s %s %s: %s MW at %s EUR%n", row.get("start"), row.get("from_zone"),
          row.get("to_zone"), row.get("product"), row.get("direction"), row.get("exchange_mw"),
          row.get("czc_price"));
    }
  }

  GenericRecord bid(String id, String zone, Instant start, long volumeMw, String price) {
    Schema schema = messages.schema("BidSubmission").getField("bids").schema().getElementType();
    return new GenericRecordBuilder(schema)
        .set("bid_id", id)
        .set("bsp", BSP)
        .set("zone", zone)
        .set("product", new EnumSymbol(schema.getField("product").schema(), "aFRR"))
        .set("direction", new EnumSymbol(schema.getField("direction").schema(), "up"))
        .set("start", start)
        .set("end", start.plus(Duration.ofHours(1)))
        .set("volume_mw", volumeMw)
        .set("price", new BigDecimal(price))
        .build();
  }

  /** Returns the region's partition, which is the same on every topic. */
  int send(GenericRecord submission) throws Exception {
    Map<String, Object> config = Map.of("bootstrap.servers", broker);
    try (var producer = new KafkaProducer<>(config, new StringSerializer(), new ByteArraySerializer())) {
      var record = new ProducerRecord<>(prefix + ".bid-submissions", region, messages.encode(submission));
      if (signer != null) {
        signer.sign(record);
      }
      return producer.send(record).get().partition();
    }
  }

  GenericRecord await(String topic, int partition, Predicate<GenericRecord> wanted) throws IOException {
    Map<String, Object> config = Map.of(
        "bootstrap.servers", broker, "isolation.level", "read_committed", "auto.offset.reset", "earliest");
    try (var consumer = new KafkaConsumer<>(config, new StringDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(List.of(new TopicPartition(prefix + "." + topic, partition)));
      while (true) {
        for (var record : consumer.poll(Duration.ofSeconds(1))) {
          GenericRecord message = messages.add(record.value());
          if (message != null && has(message, "region", region) && wanted.test(message)) {
            return message;
          }
        }
      }
    }
  }

  private static boolean has(GenericRecord message, String field, String text) {
    return text.equals(String.valueOf(message.get(field))); // Avro's strings are Utf8, not String.
  }
}
