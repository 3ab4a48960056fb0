//! The saved form of a model, which a pickled result holds.

use super::Model;
use crate::base::envelope::Envelope;
use crate::base::error::Result;

const ENVELOPE: Envelope = Envelope { magic: b"ssamodel", name: "result", version: 1 };

impl Model {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        ENVELOPE.seal(self, 2 * self.observed.len())
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        ENVELOPE.read(ENVELOPE.open(bytes)?.1)
    }
}
