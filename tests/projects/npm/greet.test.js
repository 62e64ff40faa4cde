const assert = require("node:assert");
const fs = require("node:fs");
const http = require("node:http");
const os = require("node:os");

const file = fs.mkdtempSync(os.tmpdir() + "/greet") + "/greeting";
fs.writeFileSync(file, "hello");
const server = http.createServer((request, response) => response.end(fs.readFileSync(file)));
server.listen(0, "127.0.0.1", () => {
  http.get({ host: "127.0.0.1", port: server.address().port, agent: false }, (response) => {
    response.on("data", (text) => {
      assert.equal(text, "hello");
      console.log("1 passed");
      server.close();
    });
  });
});
