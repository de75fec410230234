//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Writes a file so that it is either complete or as it was before.
pub(crate) fn write_whole(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    replace(path, bytes.as_ref()).map_err(|error| {
        let (cause, cure) = match error.kind() {
            io::ErrorKind::NotFound => {
                ("its folder does not exist".into(), "create the folder, or choose another path")
            }
            _ if path.is_dir() => ("it is a folder".into(), "name a file inside it"),
            kind => (kind.to_string(), "choose another path"),
        };
        Error::bad_input(format!("the file cannot be written: {cause}")).at(path.display()).with_cure(cure)
    })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // Renaming over a device or a pipe would remove it.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_path_buf());
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Made like any other file: a temporary one would be readable by its owner alone.
    let mut draft = tempfile::Builder::new().prefix(".exactq-").make_in(folder, |path| File::create_new(path))?;
    draft.write_all(bytes)?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}
