// Opens captures in Wiregasm, which is Wireshark's library built for WebAssembly, with our plugin
// and profile. Standard input names them in JSON, and what Wireshark shows goes to standard output.
const fs = require("fs");
const path = require("path");

const job = JSON.parse(fs.readFileSync(0, "utf-8"));
const dist = path.join(job.wiregasm, "dist");
const list = (vector) => Array.from({ length: vector.size() }, (_, index) => vector.get(index));
const labels = (tree) => list(tree).flatMap((item) => [item.label, ...labels(item.tree)]);
const complaints = [];
const complain = (text) => / (INFO|DEBUG)\] /.test(text) || complaints.push(text);

function dissect(wireshark, file) {
  const name = `${wireshark.getUploadDirectory()}/${path.basename(file)}`;
  wireshark.FS.writeFile(name, fs.readFileSync(file));
  const session = new wireshark.DissectSession(name);
  const loaded = session.load();
  if (loaded.code) complaints.push(`${file}: ${loaded.error}`);
  const frames = (filter) => list(session.getFrames(filter, 0, 0).frames);
  const packets = frames("").map((frame) => ({
    columns: list(frame.columns),
    background: frame.bg,
    details: labels(session.getFrame(frame.number).tree),
    matches: [],
  }));
  for (const filter of job.filters) {
    for (const frame of frames(filter)) packets[frame.number - 1].matches.push(filter);
  }
  session.delete();
  return packets;
}

require(path.join(dist, "wiregasm.js"))({
  locateFile: (name) => path.join(dist, name),
  print: complain,
  printErr: complain,
  handleStatus: (level, text) => level > 1 && complain(text),
}).then((wireshark) => {
  const settings = "/home/web_user/.config/wireshark";
  wireshark.FS.mkdirTree(settings);
  for (const name of fs.readdirSync(job.profile)) {
    wireshark.FS.writeFile(`${settings}/${name}`, fs.readFileSync(path.join(job.profile, name)));
  }
  const plugin = `${wireshark.getPluginsDirectory()}/${path.basename(job.plugin)}`;
  wireshark.FS.writeFile(plugin, fs.readFileSync(job.plugin));
  wireshark.init();
  for (const filter of job.filters) {
    const checked = wireshark.checkFilter(filter);
    if (!checked.ok) complaints.push(`${filter}: ${checked.error}`);
  }
  const captures = job.captures.map((file) => dissect(wireshark, file));
  const version = wireshark.wiresharkVersion();
  const titles = list(wireshark.getColumns());
  process.stdout.write(JSON.stringify({ version, titles, captures, complaints }));
});
