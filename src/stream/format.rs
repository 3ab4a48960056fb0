//! The saved form of a stream: a magic word, a version, the state in postcard, and a CRC-32 of all
//! before it. docs/streaming.md lists the fields.

use super::Stream;
use crate::base::error::{Error, Result, require};
use crate::base::limits;

const MAGIC: &[u8; 8] = b"ssatrend";
const VERSION: u16 = 1;
/// Reading or writing may hold the state this many times over, while vectors grow.
const COPIES: usize = 3;

impl Stream {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        limits::reserve(COPIES * self.most_values(), "shorten the history")?;
        let header = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        let mut bytes = postcard::to_extend(self, header).expect("a vector takes any state");
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = || Error::Invalid("the saved stream is cut short or corrupt".into());
        require!(bytes.iter().zip(MAGIC).all(|(a, b)| a == b), "the data is not a saved ssatrend stream");
        let (content, checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
        let (version, state) =
            content.get(MAGIC.len()..).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
        let version = u16::from_le_bytes(*version);
        require!(
            version <= VERSION,
            "the saved stream has format version {version}, newer than this release's {VERSION}; upgrade ssatrend"
        );
        if version != VERSION || crc32fast::hash(content) != u32::from_le_bytes(*checksum) {
            return Err(damaged());
        }
        limits::reserve(COPIES * state.len() / size_of::<f64>(), "shorten the history")?;
        match postcard::take_from_bytes::<Self>(state) {
            Ok((stream, [])) if stream.is_sound() => Ok(stream),
            _ => Err(damaged()),
        }
    }

    fn is_sound(&self) -> bool {
        let (older, newer) = self.values.as_slices();
        self.check_settings().and(self.check_values(older)).and(self.check_values(newer)).is_ok()
            && self.values.len() <= self.history
            && self.filter.as_ref().is_none_or(|filter| filter.is_sound())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trend::Options;

    /// The checksum stops accidents. This is for damage that comes with a matching one.
    #[test]
    fn any_changed_byte_is_refused_or_leaves_a_stream_that_runs() {
        let mut stream = Stream::new(40, Some(5), Options::default()).unwrap();
        stream.extend((0..47).map(|n| f64::from(n).sin()).collect()).unwrap();
        let saved = stream.to_bytes().unwrap();
        let mut refused = 0;
        for (at, byte) in (0..saved.len() - 4).flat_map(|at| [(at, 0), (at, 1), (at, 0xff)]) {
            let mut bytes = saved[..saved.len() - 4].to_vec();
            bytes[at] = byte;
            bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
            refused +=
                usize::from(Stream::from_bytes(&bytes).and_then(|mut s| s.extend(vec![1.0; 6])).is_err());
        }
        assert!(refused > 50);
    }
}
