// An OpenID Connect provider on loopback, which gives JWTs for client credentials. Its argument is JSON.
import { generateKeyPairSync } from "node:crypto";
import { createServer as http } from "node:http";
import { createServer as https } from "node:https";
import { createRequire } from "node:module";

const { modules, clients, seconds, pem } = JSON.parse(process.argv[2]);
const { default: Provider } = await import(createRequire(`${modules}/`).resolve("oidc-provider"));
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider("https://issuer.invalid", {
  jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: "only", alg: "RS256" }] },
  clients: Object.entries(clients).map(([client_id, client_secret]) => ({
    client_id, client_secret, grant_types: ["client_credentials"], redirect_uris: [], response_types: [],
  })),
  ttl: { ClientCredentials: seconds },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      enabled: true,
      defaultResource: () => "urn:any",
      getResourceServerInfo: (context) => ({
        scope: "kafka mail", audience: context.oidc.params.scope ?? "nobody", accessTokenFormat: "jwt",
      }),
    },
  },
});

// Each line on stdin begins or ends an outage.
let down = false;
process.stdin.on("data", () => console.log((down = !down))).on("end", () => process.exit());
const answer = (request, response) => (down ? response.writeHead(503).end() : provider.callback()(request, response));
const listening = (server) => new Promise((done) => server.listen(0, "127.0.0.1", () => done(server.address().port)));
const ports = await Promise.all([http(answer), https({ key: pem, cert: pem }, answer)].map(listening));
console.log(JSON.stringify({ ports }));
