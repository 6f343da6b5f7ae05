// A cloud platform's MQTT endpoint on loopback: node server.js PLATFORM PORT FOLDER
// The file PLATFORM.js has its rules, taken from the platform's documentation. FOLDER has the certificates.
// Each line of output is an event in JSON. Each line of input is {"topic","payload"} to deliver, or {"drop":true}.
const fs = require('fs');
const mqtt = require('mqtt-packet');

const [platform, port, folder] = process.argv.slice(2);
const rules = require(`./${platform}.js`);
const pem = name => fs.readFileSync(`${folder}/${name}`);
const tell = (event, more) => console.log(JSON.stringify({ event, ...more }));
const matches = (filter, topic) =>
  new RegExp(`^${filter.replace(/[$.]/g, '\\$&').replace(/\+/g, '[^/]+').replace(/#$/, '.*')}$`).test(topic);
const clients = new Set();

class Client {
  constructor(socket) {
    this.socket = socket;
    this.filters = new Set();
    this.nextId = 1;
    const parser = mqtt.parser();
    parser.on('packet', packet => this.handle(packet));
    parser.on('error', error => this.breach(error.message));
    socket.on('data', bytes => parser.parse(bytes));
    socket.on('error', () => {});
    socket.on('close', () => clients.delete(this));
  }

  send(packet) {
    this.socket.write(mqtt.generate(packet, { protocolVersion: this.version }));
  }

  breach(rule) {
    tell('breach', { rule });
    this.socket.destroy();
  }

  handle(packet) {
    try {
      this[packet.cmd](packet);
    } catch (error) {
      this.breach(`${packet.cmd} ${packet.topic ?? ''}: ${error.message}`);
    }
  }

  connect(packet) {
    this.version = packet.protocolVersion;
    if (!rules.connect(packet, this)) {
      this.send({ cmd: 'connack', returnCode: 5, reasonCode: 0x87 });
      this.socket.end();
      return;
    }
    clients.add(this);
    this.send({ cmd: 'connack', returnCode: 0, reasonCode: 0, properties: rules.greeting });
    tell('connect', { alpn: this.socket.alpnProtocol || null, password: packet.password?.toString() });
  }

  subscribe(packet) {
    for (const { topic } of packet.subscriptions) {
      rules.filter(topic);
      this.filters.add(topic);
    }
    this.send({ cmd: 'suback', messageId: packet.messageId, granted: packet.subscriptions.map(() => 1) });
    tell('subscribe');
  }

  unsubscribe(packet) {
    packet.unsubscriptions.forEach(rules.filter);
    this.send({ cmd: 'unsuback', messageId: packet.messageId, granted: packet.unsubscriptions.map(() => 0) });
  }

  publish(packet) {
    const understood = rules.publish(packet, this);
    tell('publish', { topic: packet.topic, payload: understood ?? packet.payload.toString(), retain: packet.retain });
    if (packet.qos === 1) {
      this.send({ cmd: 'puback', messageId: packet.messageId, reasonCode: 0 });
    }
  }

  puback() {}

  pingreq() {
    this.send({ cmd: 'pingresp' });
  }

  disconnect() {
    tell('disconnect');
    this.socket.end();
  }
}

const options = {
  cert: pem('elsewhere.crt'),
  key: pem('elsewhere.key'),
  ca: pem('ca.crt'),
  requestCert: true,
  rejectUnauthorized: false,
  ALPNProtocols: rules.alpn,
};
require('tls').createServer(options, socket => new Client(socket)).listen(Number(port), '127.0.0.1', () => tell('listening'));

require('readline').createInterface({ input: process.stdin }).on('line', line => {
  let order;
  try {
    order = JSON.parse(line);
  } catch {
    console.error('That line is not JSON. Give {"topic":"...","payload":"..."}.');
    return;
  }
  const { topic, payload, drop } = order ?? {};
  for (const client of clients) {
    if (drop) {
      client.socket.destroy();
    } else if ([...client.filters].some(filter => matches(filter, topic))) {
      client.send({ cmd: 'publish', topic, payload, qos: 1, messageId: client.nextId++ });
    }
  }
}).on('close', () => process.exit());
