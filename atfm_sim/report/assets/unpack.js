// Reads what packing.py wrote.

async function unpack(text) {
  const letters = atob(text);
  const zipped = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) zipped[i] = letters.charCodeAt(i);
  const stream = new DecompressionStream("gzip");
  const writer = stream.writable.getWriter();
  writer.write(zipped).then(
    () => writer.close(),
    () => {},
  ); // the read below reports any fault
  const buffer = await new Response(stream.readable).arrayBuffer();
  const size = new DataView(buffer).getUint32(0, true);
  const body = new Uint8Array(buffer, 4 + size);
  const head = new TextDecoder().decode(new Uint8Array(buffer, 4, size));
  return JSON.parse(head, (_, value) => (value?.$array ? unpackArray(body, value) : value));
}

function unpackArray(body, { $array: type, at, length }) {
  const values = type === "int" ? new Int32Array(length) : new Float64Array(length);
  const bytes = new Uint8Array(values.buffer);
  const width = values.BYTES_PER_ELEMENT;
  for (let byte = 0; byte < width; byte++) {
    for (let i = byte; i < bytes.length; i += width) bytes[i] = body[at++];
  }
  if (type === "int") {
    for (let i = 0, total = 0; i < length; i++) {
      values[i] = total += (values[i] >>> 1) ^ -(values[i] & 1);
    }
  }
  return values;
}
