// Which dropped files may be one stack. They are sent together, and the server decides.

const IMAGE = /(\.ome)?\.(tiff?|png|lsm|stk|czi|nd2)$/i;
const COMPANION = /\.companion\.ome$/i;
const BESIDE_IMAGES = /^\.|^thumbs\.db$|^ndtiff\.index$|metadata\.txt$|^comments\.txt$|^display.*settings|\.(env|nd)$/i;
const SLICE_OR_CHANNEL = /(^|[^a-z])(c|ch|chan|channel|w|z|slice|plane)[-_ =]?\d+/gi;
const COUNTER = /(0\d{2,}|(?<=stack|pos\d+)_\d+)$/i;
const DYE = /^(red|green|blue|white|dic|bf|t|dapi|fitc|tritc|cy\d|[4-6]\d\d(nm)?)$|fp|neptune|cherry|gcamp|alexa|tomato/i;
const MOST_FILES = 990; // in one request

/** The name without what tells one stack's files apart.
 * @param {File} file */
function stackName(file) {
  const rest = file.name.replace(IMAGE, "").replace(COUNTER, "").replace(SLICE_OR_CHANNEL, "$1_");
  return rest.split(/[-_ ]+/).filter((word) => word && !DYE.test(word)).join("_");
}

/** @param {File[]} files
 * @param {number} mostBytes
 * @returns {{ bundles: File[][], others: File[] }} */
export function bundled(files, mostBytes) {
  /** @type {Map<string, File[]>} */
  const alike = new Map();
  for (const file of files.filter((each) => IMAGE.test(each.name))) {
    alike.set(stackName(file), [...(alike.get(stackName(file)) ?? []), file]);
  }
  const companions = files.filter((file) => COMPANION.test(file.name));
  const bundles = [...alike.values()]
    .filter((each) => each.length > 1 && each.length <= MOST_FILES)
    .filter((each) => each.reduce((bytes, file) => bytes + file.size, 0) <= mostBytes)
    .map((each) => [...each, ...companions]);
  const taken = new Set(bundles.flat());
  const others = files.filter((file) => !taken.has(file) && !(alike.size && BESIDE_IMAGES.test(file.name)));
  return { bundles, others };
}

/** @param {FileSystemEntry} entry
 * @returns {Promise<[string, File][]>} each file under it, with its path */
async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((done, fail) => /** @type {FileSystemFileEntry} */ (entry).file(done, fail));
    return [[entry.fullPath, file]];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((done, fail) => reader.readEntries(done, fail));
    if (!some.length) return found;
    for (const each of some) found.push(...(await filesUnder(each)));
  }
}

/** What was dropped, with the files of any folder. Those of one name are told apart by their folders.
 * @param {DataTransfer} dropped
 * @returns {Promise<File[]>} */
export async function droppedFiles(dropped) {
  const entries = [...dropped.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (!entries.some((entry) => entry.isDirectory)) return [...dropped.files];
  const found = (await Promise.all(entries.map(filesUnder))).flat();
  const shown = found.filter(([, file]) => !file.name.startsWith("."));
  if (new Set(shown.map(([, file]) => file.name)).size === shown.length) return shown.map(([, file]) => file);
  return shown.map(([path, file]) => new File([file], path.slice(1).replaceAll("/", "_")));
}
