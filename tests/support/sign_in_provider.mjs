// An OpenID Connect provider on loopback, at which people sign in by name alone. Its argument is JSON.
import { generateKeyPairSync } from "node:crypto";
import { createServer } from "node:https";
import { createRequire } from "node:module";
import { text } from "node:stream/consumers";

const { modules, client, people, pem } = JSON.parse(process.argv[2]);
const { default: Provider } = await import(createRequire(`${modules}/`).resolve("oidc-provider"));
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const server = createServer({ key: pem, cert: pem });
await new Promise((done) => server.listen(0, "127.0.0.1", done));
const issuer = `https://127.0.0.1:${server.address().port}`;
const provider = new Provider(issuer, {
  jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: "only", alg: "RS256" }] },
  cookies: { keys: ["for these tests"] },
  clients: [client],
  pkce: { required: () => true },
  claims: { openid: ["sub"], profile: ["preferred_username", "roles", "bsp"] },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, preferred_username: sub, ...people[sub] }) }),
  features: { devInteractions: { enabled: false } }, // Its pages load fonts from another host.
});

server.on("request", async (request, response) => {
  if (!request.url.startsWith("/interaction/")) return provider.callback()(request, response);
  const { prompt, session } = await provider.interactionDetails(request, response);
  if (prompt.name === "login" && request.method === "GET") {
    const page = '<link rel="icon" href="data:,"><form method="post"><label>Name <input name="name"></label></form>';
    return response.writeHead(200, { "Content-Type": "text/html" }).end(page);
  }
  if (prompt.name === "login") {
    const accountId = new URLSearchParams(await text(request)).get("name");
    return provider.interactionFinished(request, response, { login: { accountId } });
  }
  const grant = new provider.Grant({ accountId: session.accountId, clientId: client.client_id });
  grant.addOIDCScope("openid profile");
  return provider.interactionFinished(request, response, { consent: { grantId: await grant.save() } });
});
process.stdin.on("data", () => {}).on("end", () => process.exit());
console.log(JSON.stringify({ issuer }));
