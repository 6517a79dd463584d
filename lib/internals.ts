// For the package's own tests, which run the codecs with no channel. It is no entry point.

export { Attachment, PACKAGE_VERSION } from './codec/attachment';
export { wireCodec } from './codec/codec';
export { MessageReader, missingAttachment } from './codec/message-reader';
export { MessageWriter, MIN_ATTACHED_BYTES } from './codec/message-writer';
export { structuredCodec } from './codec/structured';
