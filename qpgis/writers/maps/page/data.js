// Unpacks the data that payload.py wrote.

const ARRAYS = { int8: Int8Array, uint8: Uint8Array, int32: Int32Array, float32: Float32Array };
const [POINT, LINE, RING] = [0, 1, 2];

async function unpack(base64) {
  const text = atob(base64);
  const zipped = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) zipped[i] = text.charCodeAt(i);
  const stream = new Response(zipped).body.pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const start = 4 + new DataView(bytes.buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(bytes.subarray(4, start)), (key, value) => {
    if (value?.array) return unshuffled(bytes.subarray(start + value.at), ARRAYS[value.array], value.length);
    if (value?.codeSteps) return { texts: value.texts, codes: summed(value.codeSteps, 1) };
    return value?.steps ? shapesOf(value) : value;
  });
}

function unshuffled(bytes, Type, length) {
  const size = Type.BYTES_PER_ELEMENT;
  const whole = new Uint8Array(length * size);
  for (let byte = 0; byte < size; byte++) {
    for (let i = 0; i < length; i++) whole[i * size + byte] = bytes[byte * length + i];
  }
  const array = new Type(whole.buffer);
  return Type === Int32Array ? array.map((folded) => (folded >>> 1) ^ -(folded & 1)) : array;
}

function summed(steps, stride) {
  for (let i = stride; i < steps.length; i++) steps[i] += steps[i - stride];
  return steps;
}

// Shape s has the vertices first[s] to first[s + 1], and the box (west, south, east, north) at 4s.
function shapesOf({ steps, counts, rowSteps, kind }) {
  const xy = summed(steps, 2);
  const first = new Int32Array(counts.length + 1);
  const boxes = new Int32Array(4 * counts.length);
  counts.forEach((count, shape) => {
    first[shape + 1] = first[shape] + count;
    for (const axis of [0, 1]) {
      let low = Infinity, high = -Infinity;
      for (let vertex = first[shape]; vertex < first[shape + 1]; vertex++) {
        low = Math.min(low, xy[2 * vertex + axis]);
        high = Math.max(high, xy[2 * vertex + axis]);
      }
      boxes[4 * shape + axis] = low;
      boxes[4 * shape + 2 + axis] = high;
    }
  });
  return { xy, first, boxes, kind, row: summed(rowSteps, 1), all: Array.from(counts.keys()) };
}

// A cell as text, empty where it has no value.
function cellText(column, row, factor = 1, wholeFrom = 100) {
  if (!column) return "";
  if (column.texts) return column.texts[column.codes[row]] ?? "";
  if (column.decimals[row] < 0) return "";
  const value = (column.digits[row] / 10 ** column.decimals[row]) * factor;
  if (column.whole) return String(value);
  const digits = Math.abs(value) >= wholeFrom ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits).replace("-", "−");
}
