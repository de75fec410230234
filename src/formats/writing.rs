//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Writes a file so that it is either complete or as it was before.
pub(crate) fn write_whole(path: &Path, text: &str) -> Result<()> {
    replace(path, text.as_bytes()).map_err(|error| {
        let (cause, cure) = match error.kind() {
            io::ErrorKind::NotFound => {
                ("its folder does not exist".into(), "create the folder, or choose another path")
            }
            _ if path.is_dir() => ("it is a folder".into(), "name a file inside it"),
            io::ErrorKind::Other => (error.to_string(), "choose another path"),
            kind => (kind.to_string(), "choose another path"),
        };
        Error::bad_input(format!("the file cannot be written: {cause}")).at(path.display()).with_cure(cure)
    })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let (target, existing) = (destination(path)?, fs::metadata(path).ok());
    // The shell has opened this one, and may have written to it.
    if is_descriptor(&target) {
        return match target.file_name().and_then(|name| name.to_str()) {
            Some("1") => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            Some("2") => io::stderr().write_all(bytes),
            _ => File::options().append(true).open(path)?.write_all(bytes),
        };
    }
    // Renaming over a device or a pipe would remove it.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes);
    }
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Made like any other file: a temporary one would be readable by its owner alone.
    let mut draft = tempfile::Builder::new().prefix(".exactq-").make_in(folder, |path| File::create_new(path))?;
    draft.write_all(bytes)?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}

/// Where the links lead, whether or not a file is there yet. A descriptor is not followed.
fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut target = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&target) {
            Ok(next) if !is_descriptor(&target) => target = target.with_file_name("").join(next),
            _ => return Ok(target),
        }
    }
    Err(io::Error::other("its links go round in a circle"))
}

/// Whether the path is like `/dev/fd/1`, which `/dev/stdout` leads to.
fn is_descriptor(path: &Path) -> bool {
    let folder = path.parent().and_then(|folder| fs::canonicalize(folder).ok());
    folder.is_some_and(|folder| fs::canonicalize("/dev/fd").is_ok_and(|descriptors| folder == descriptors))
}
