//! Decodes an `aws-chunked` body as it arrives. Signatures and trailers are skipped.

#[derive(Default)]
pub struct Decoder {
    line: Vec<u8>,
    /// The bytes that remain of the current chunk.
    remaining: usize,
    pub has_ended: bool,
}

impl Decoder {
    /// None if the framing is wrong.
    pub fn feed(&mut self, mut input: &[u8], mut output: impl FnMut(&[u8])) -> Option<()> {
        while !input.is_empty() && !self.has_ended {
            if self.remaining > 0 {
                let data = input.split_off(..self.remaining.min(input.len()))?;
                self.remaining -= data.len();
                output(data);
                continue;
            }
            self.line.push(*input.split_off_first()?);
            if let Some(line) = self.line.strip_suffix(b"\r\n") {
                // An empty line ends the chunk before.
                if !line.is_empty() {
                    let size = str::from_utf8(line).ok()?.split(';').next()?;
                    self.remaining = usize::from_str_radix(size, 16).ok()?;
                    self.has_ended = self.remaining == 0;
                }
                self.line.clear();
            }
        }
        Some(())
    }
}
