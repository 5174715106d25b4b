// Runs Python on MicroPython with ulab, in WebAssembly: node ulab.mjs PACKAGE_FOLDER FILES.json
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [folder, filesName] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(`${folder}/micropython.mjs`));
const python = await loadMicroPython({ url: `${folder}/micropython-ulab.wasm`, heapsize: 64 << 20 });
const { program, ...files } = JSON.parse(readFileSync(filesName));
for (const [name, content] of Object.entries(files)) {
  python.FS.mkdirTree(`/${name}`.replace(/\/[^/]*$/, ""));
  python.FS.writeFile(`/${name}`, Buffer.from(content, "base64"));
}
python.runPython(program);
