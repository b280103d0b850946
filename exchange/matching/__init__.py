"""What commands do to the books: admission, matching, amendments, auctions and busts."""
