package example;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Signs records with a key from `czca keys new`. The public key is the one that this command printed. */
record Signer(PrivateKey privateKey, String publicKey) {
  static Signer of(Path keyFile, String publicKey) throws IOException, GeneralSecurityException {
    byte[] der = Base64.getMimeDecoder().decode(Files.readString(keyFile).replaceAll("-----[A-Z ]+-----", ""));
    return new Signer(KeyFactory.getInstance("Ed25519").generatePrivate(new PKCS8EncodedKeySpec(der)), publicKey);
  }

  void sign(ProducerRecord<String, byte[]> record) throws GeneralSecurityException {
    long now = System.currentTimeMillis();
    byte[] key = utf8(record.key());
    Signature signature = Signature.getInstance("Ed25519");
    signature.initSign(privateKey);
    signature.update(utf8("czca-1\n" + record.topic() + "\n" + now + "\n" + key.length + "\n"));
    signature.update(key);
    signature.update(record.value());
    String encoded = Base64.getEncoder().encodeToString(signature.sign());
    record.headers().add("czca-signature", utf8("ed25519 " + publicKey + " " + now + " " + encoded));
  }

  private static byte[] utf8(String text) {
    return text.getBytes(StandardCharsets.UTF_8);
  }
}
